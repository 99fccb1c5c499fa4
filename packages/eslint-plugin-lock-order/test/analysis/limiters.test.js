import { describe } from "vitest";
import { checkPrograms } from "../support/project.js";

describe("a limiter", () => {
  checkPrograms(
    {
      "that a job awaits through a helper": `const limit = pLimit(4);
      const load = (url) => limit(() => fetch(url));
      export const f = (url) => limit(async () => { await load(url); }); //! starves
      export const g = (urls) => limit(() => Promise.all(urls.map(load))); //! starves`,
      "whose size is not known": `export class Jobs {
        constructor(options) { this.limit = pLimit(options.size); this.queue = new PQueue(options); }
        a() { return this.limit(() => this.limit(work)); } //! starves
        b() { return this.queue.add(() => this.queue.add(work)); } //! starves
      }`,
      "that is passed down a recursion": `async function walk(node, limit) {
        await limit(() => Promise.all(node.children.map((child) => walk(child, limit)))); //! starves
      }
      export function f(root) { const four = pLimit(4); return walk(root, four); }`,
      "that is made afresh in each call": `export async function walk(node) {
        const limit = pLimit(2);
        await Promise.all(node.children.map((child) => limit(() => walk(child))));
      }`,
      "with no limit": `const options = { interval: 10, intervalCap: 1 };
      const a = new PQueue(options), b = pLimit(Infinity), c = pLimit(Number.POSITIVE_INFINITY);
      export const f = () => a.add(() => a.add(() => b(() => b(() => c(() => c(work))))));`,
      "with work that follows the slot": `const limit = pLimit(1);
      export const f = () => limit(work).then(() => limit(work));
      export const g = () => limit(() => { setTimeout(() => limit(work)); });`,
      "of one slot is a mutex in a cycle": `const a = pLimit(1), b = new PQueue({ concurrency: 1 });
      export const f = () => a(() => b.add(work)); //! cycle
      export const g = () => b.add(() => a(work)); //! cycle`,
      "of several slots makes no cycle": `const a = pLimit(2), b = pLimit(1);
      export const f = () => a(() => b(work));
      export const g = () => b(() => a(work));`,
      "with no limit still runs its job under the caller's lock": `const one = pLimit(1), any = new PQueue();
      export const f = () => one(() => any.add(() => one(work))); //! onlySlot`,
      "that its own job waits to drain": `const queue = new PQueue();
      const flush = () => queue.onIdle();
      export const f = () => queue.add(async () => { await flush(); }); //! drainsItself
      export async function g() { void queue.add(work); await flush(); }`,
      "that is extended": `class Serial extends PQueue { constructor() { super({ concurrency: 1 }); } }
      const queue = new Serial();
      export const f = () => queue.add(() => queue.add(work)); //! onlySlot`,
      "whose worker pushes to it": `import fastq from "fastq"; import async from "async";
      export class Mail {
        constructor() { this.out = fastq.promise(this.send.bind(this), 3); }
        post(letter) { return this.out.push(letter); }
        async send(letter) { await this.post(letter.receipt); } //! starves
      }
      const chores = async.queue(async (chore) => {
        chores.push(chore.next);
        await chores.push(chore.last); //! onlySlot
      });
      export function add(chore) { chores.push(chore); }`,
      "around a recursive function": `import { limitFunction } from "p-limit"; import Bottleneck from "bottleneck";
      export const a = limitFunction(async (n) => { if (n) await a(n - 1); }, { concurrency: 2 }); //! starves
      export const b = new Bottleneck({ maxConcurrent: 1 }).wrap(async (n) => { if (n) await b(n - 1); }); //! onlySlot
      export const f = () => [a(3), b(3)];`,
    },
    { prelude: `import pLimit from "p-limit"; import PQueue from "p-queue"; ` },
  );
});

describe("a semaphore", () => {
  checkPrograms({
    "with several permits": `import { Semaphore } from "async-mutex";
      const slots = new Semaphore(3);
      export const f = () => slots.runExclusive(() => slots.runExclusive(work)); //! starves
      export async function g() { await slots.acquire(2); try { await work(); } finally { slots.release(); slots.release(); } }`,
    "of the runtime": `import { Semaphore } from "@lock-order/runtime";
      const slots = new Semaphore("slots", 3);
      export const f = () => slots.withPermitAsync(() => slots.withPermitAsync(work)); //! starves
      export async function g() { (await slots.acquireAsync()).forget(); }`,
    "with no permits is a signal": `import { Semaphore } from "@lock-order/runtime"; import * as other from "async-mutex";
      const items = new Semaphore("items", 0), ready = new other.Semaphore(0);
      export function put() { items.addPermits(1); ready.release(); ready.release(); }
      export async function take() { await items.acquireAsync(); await items.acquireAsync(); await ready.acquire(); await work(); }`,
    "that may grow is no mutex": `import { Semaphore } from "@lock-order/runtime";
      const slots = new Semaphore("slots", 1);
      export const grow = () => slots.addPermits(1);
      export const f = () => slots.withPermitAsync(() => slots.withPermitAsync(work)); //! starves`,
  });
});
