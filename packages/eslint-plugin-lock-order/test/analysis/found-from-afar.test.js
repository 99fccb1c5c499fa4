/* A file is read only if it has a word that leads to a lock. These locks have everyday methods, or none at all. */
import { describe, expect, test } from "vitest";
import { createProject, lint } from "../support/project.js";

const TURNS = `
  export class Turns { #last = Promise.resolve(); run(job) { const next = this.#last.then(job); this.#last = next.catch(() => {}); return next; } }
  export function inOrder() { let last = Promise.resolve(); return (job) => { const next = last.then(job); last = next.catch(() => {}); return next; }; }`;

/** The import, how one is made, its type, and what is called to take it. */
const KINDS = [
  [`import PQueue from "p-queue";`, "new PQueue({ concurrency: 1 })", "PQueue", ".add"],
  [`import pLimit, { type LimitFunction } from "p-limit";`, "pLimit(1)", "LimitFunction", ""],
  [`import { Turns } from "./turns.js";`, "new Turns()", "Turns", ".run"],
  [`import { inOrder } from "./turns.js";`, "inOrder()", "ReturnType<typeof inOrder>", ""],
];

/** The file that makes it, and the one that takes `@(lock)` twice. */
const WAYS = {
  "a function that gives it": [
    `const q = MAKE; export function give() { return q }`,
    `import {give} from "./maker.js"; export const f = () => @(give())`,
  ],
  "a function that makes it on first use": [
    `let q:TYPE|undefined; export function give():TYPE{ if(!q) { q = MAKE} return q }`,
    `import {give} from "./maker.js"; export const f = () => @(give())`,
  ],
  "a variable set from such a function": [
    `const q = MAKE; export function give() { return q }`,
    `import {give} from "./maker.js"; export function f() { const x = give(); return @(x) }`,
  ],
  "a singleton": [
    `export class S{ private static i:S; line = MAKE; static getInstance() { if(!S.i) S.i = new S(); return S.i } }`,
    `import {S} from "./maker.js"; export const f = () => @(S.getInstance().line)`,
  ],
  "a namespace import": [
    `export const line = MAKE`,
    `import * as m from "./maker.js"; export const f = () => @(m.line)`,
  ],
  "a dynamic import": [
    `export const line = MAKE`,
    `export async function f() { const {line:x}=await import("./maker.js"); return @(x) }`,
  ],
  "a constructor's argument, made in place": [
    `import {U} from "./user.js"; export const u = new U(MAKE)`,
    `export class U{ constructor(private x) { } f() { return @(this.x)} }`,
  ],
  "a constructor's argument": [
    `import {U} from "./user.js"; const q = MAKE; export const u = new U(q)`,
    `export class U{ constructor(private x) { } f() { return @(this.x)} }`,
  ],
  "a constructor's options": [
    `import {U} from "./user.js"; export const u = new U({line:MAKE})`,
    `export class U{ constructor(o) { this.x = o.line} f() { return @(this.x)} }`,
  ],
  "a parameter": [
    `import {f} from "./user.js"; const q = MAKE; export const g = () => f(q)`,
    `export function f(x) { return @(x) }`,
  ],
  "a destructured parameter": [
    `import {f} from "./user.js"; const ctx = {line:MAKE}; export const g = () => f(ctx)`,
    `export function f({line}) { return @(line) }`,
  ],
  "an inherited field": [
    `export class B{ protected line = MAKE }`,
    `import {B} from "./maker.js"; export class U extends B{ f() { return @(this.line)} }`,
  ],
  "an inherited getter": [
    `export class B{ #q = MAKE; protected get line() { return this.#q} }`,
    `import {B} from "./maker.js"; export class U extends B{ f() { return @(this.line)} }`,
  ],
  "a returned pair": [
    `export function mk() { return [MAKE, 1] as const }`,
    `import {mk} from "./maker.js"; const [x] = mk(); export const f = () => @(x)`,
  ],
  "a returned object": [
    `export function mk() { const inner = MAKE; return {line:inner} }`,
    `import {mk} from "./maker.js"; const s = mk(); export const f = () => @(s.line)`,
  ],
  "a returned object, destructured": [
    `export function mk() { return {line:MAKE} }`,
    `import {mk} from "./maker.js"; const {line:x}=mk(); export const f = () => @(x)`,
  ],
  "a table": [
    `export const lanes = {a:MAKE,b:MAKE }`,
    `import {lanes} from "./maker.js"; export const f = () => @(lanes.a)`,
  ],
  "a table with keys from the caller": [
    `export const lanes:Record<string,TYPE>={}; export function open(k) { lanes[k] = MAKE }`,
    `import {lanes} from "./maker.js"; export const f = (k) => @(lanes[k])`,
  ],
  "a map": [
    `export const lanes = new Map<string,TYPE>(); export function open(k) { lanes.set(k,MAKE) }`,
    `import {lanes} from "./maker.js"; export const f = (k) => @(lanes.get(k)!)`,
  ],
  "a registry's method": [
    `export class R{ #m = new Map<string,TYPE>(); of(k:string) { if(!this.#m.has(k)) this.#m.set(k,MAKE); return this.#m.get(k)! } } export const reg = new R()`,
    `import {reg} from "./maker.js"; export const f = (k) => @(reg.of(k))`,
  ],
  "an injected service": [
    `export class Svc{ readonly line = MAKE }`,
    `import {Svc} from "./maker.js"; export class U{ constructor(private s:Svc) { } f() { return @(this.s.line)} }`,
  ],
  "a service that makes it later": [
    `export class Svc{ line!:TYPE; async onModuleInit() { this.line = MAKE } }`,
    `import {Svc} from "./maker.js"; export class U{ constructor(private s:Svc) { } f() { return @(this.s.line)} }`,
  ],
  "an interface": [
    `export interface Ctx{ line:TYPE }`,
    `import type {Ctx} from "./maker.js"; export const f = (c:Ctx) => @(c.line)`,
  ],
  "a type alias": [
    `export type Line = TYPE`,
    `import type {Line} from "./maker.js"; export const f = (c:Line) => @(c)`,
  ],
  "a field of such a type": [
    `export type Line = TYPE`,
    `import type {Line} from "./maker.js"; export class U{ constructor(private x:Line) { } f() { return @(this.x)} }`,
  ],
  "a field of such an interface": [
    `export interface Ctx{ line:TYPE }`,
    `import type {Ctx} from "./maker.js"; export class U{ constructor(private c:Ctx) { } f() { return @(this.c.line)} }`,
  ],
  "an interface of the user's own": [
    `export type Line = TYPE`,
    `import type {Line} from "./maker.js"; interface Own{ x:Line } export const f = (c:Own) => @(c.x)`,
  ],
  "a cast": [
    `export type Line = TYPE`,
    `import type {Line} from "./maker.js"; export function f(c:unknown) { const x = c as Line; return @(x) }`,
  ],
  useRef: [
    `import {useRef} from "react"; export function useLine() { const r = useRef(MAKE); return r.current }`,
    `import {useLine} from "./maker.js"; export function C() { const x = useLine(); return () => @(x) }`,
  ],
  useMemo: [
    `import {useMemo} from "react"; export const useLine = () => useMemo(() => MAKE,[])`,
    `import {useLine} from "./maker.js"; export function C() { const x = useLine(); return () => @(x) }`,
  ],
  "an async function that makes it": [
    `let q; export async function open() { await x(); q??=MAKE; return q }`,
    `import {open} from "./maker.js"; export async function f() { const x = await open(); return @(x) }`,
  ],
  "an export that is set later": [
    `export let line; export function init() { line = MAKE }`,
    `import {line} from "./maker.js"; export const f = () => @(line)`,
  ],
  "a default export": [
    `const line = MAKE; export default {line }`,
    `import z from "./maker.js"; export const f = () => @(z.line)`,
  ],
  "a frozen object": [
    `export const z = Object.freeze({line:MAKE})`,
    `import {z} from "./maker.js"; export const f = () => @(z.line)`,
  ],
  "a TypeScript namespace": [
    `export namespace Z{ export const line = MAKE }`,
    `import {Z} from "./maker.js"; export const f = () => @(Z.line)`,
  ],
  "a setter function": [
    `import {keep} from "./user.js"; keep(MAKE)`,
    `let x; export function keep(v) { x = v} export const f = () => @(x)`,
  ],
  "a factory's options": [
    `import {mk} from "./user.js"; export const api = mk({line:MAKE})`,
    `export const mk = ({line}) => ({ f:() => @(line) })`,
  ],
  once: [
    `import {once} from "lodash"; export const give = once(() => MAKE)`,
    `import {give} from "./maker.js"; export const f = () => @(give())`,
  ],
  memoize: [
    `import memoize from "lodash/memoize"; export const give = memoize((k) => MAKE)`,
    `import {give} from "./maker.js"; export const f = (k) => @(give(k))`,
  ],
  globalThis: [
    `globalThis.theLine??=MAKE; export const line = globalThis.theLine`,
    `import {line} from "./maker.js"; export const f = () => @(line)`,
  ],
  "a choice of two": [
    `export const line = process.env.X?MAKE:MAKE`,
    `import {line} from "./maker.js"; export const f = () => @(line)`,
  ],
};

const reportsIn = async (files) => (await lint(createProject(files))).map(({ file, ruleId }) => `${file} ${ruleId}`);

describe("a lock is found through", () => {
  test.each(Object.entries(WAYS))("%s", async (_, [maker, user]) => {
    for (const [head, make, type, method] of KINDS) {
      const twice = (_match, lock) => `${lock}${method}(async () => { await ${lock}${method}(work); })`;
      const reports = await reportsIn({
        "turns.ts": TURNS,
        "maker.ts": `${head}\n${maker.replaceAll("MAKE", make).replaceAll("TYPE", type)}`,
        "user.ts": user.replace(/@\(((?:[^()]|\([^()]*\))*)\)/, twice),
      });
      expect(reports, make).toEqual([expect.stringMatching(/^user.ts .*(self-deadlock|pool-starvation)/)]);
    }
  });

  test("a function that checks for navigator.locks", async () => {
    const reports = await reportsIn({
      "maker.ts": `export function manager(): LockManager { if (navigator.locks) return navigator.locks; throw new Error("none"); }`,
      "user.ts": `import { manager } from "./maker.js";
        export const f = () => manager().request("a", () => manager().request("a", work));`,
    });
    expect(reports).toEqual(["user.ts lock-order/no-self-deadlock"]);
  });
});

test("memoize gives each key its own lock", async () => {
  const code = `import pLimit from "p-limit"; import { memoize } from "lodash";
    const lane = memoize((key) => pLimit(1));
    export const f = () => lane("a")(() => lane("b")(work));`;
  expect(await reportsIn({ "app.js": code })).toEqual([]);
});

test("a queue is found through an heir of its class, which nothing is seen to construct", async () => {
  const reports = await reportsIn({
    "line.ts": `import PQueue from "p-queue"; export class Line extends PQueue { constructor() { super({ concurrency: 1 }); } }`,
    "user.ts": `import { Line } from "./line.js";
      export class User { constructor(private jobs: Line) {} f() { return this.jobs.add(async () => { await this.jobs.add(work); }); } }`,
    "heir.ts": `import { Line } from "./line.js";
      export class Heir extends Line { f() { return this.add(async () => { await this.add(work); }); } }`,
  });
  expect(reports.sort()).toEqual([expect.stringMatching(/^heir.ts/), expect.stringMatching(/^user.ts/)]);
});

test("a wrapper is found whose parameters have their types from the literal that it is in", async () => {
  const reports = await reportsIn({
    "store.ts": `import { Mutex } from "async-mutex"; import { AsyncLocalStorage } from "node:async_hooks";
      const mutex = new Mutex(), context = new AsyncLocalStorage();
      export const store: Store = {
        atomically: async (job) => { if (isOff) return job(); return mutex.runExclusive(() => context.run({}, job)); },
      };`,
    "user.ts": `import * as all from "./store.js";
      export const f = () => all.store.atomically(async () => { await all.store.atomically(async () => {}); });`,
  });
  expect(reports).toEqual(["user.ts lock-order/no-self-deadlock"]);
});

test("a file of plain functions is followed if it imports a list that others fill", async () => {
  const reports = await reportsIn({
    "hooks.js": `export const hooks = [];`,
    "notify.js": `import { hooks } from "./hooks.js"; export async function notify() { for (const hook of hooks) await hook(); }`,
    "app.js": `import { Mutex } from "async-mutex"; import { hooks } from "./hooks.js"; import { notify } from "./notify.js";
      const mutex = new Mutex();
      hooks.push(() => mutex.runExclusive(work));
      export const save = () => mutex.runExclusive(async () => { await notify(); });`,
  });
  expect(reports).toEqual(["app.js lock-order/no-self-deadlock"]);
});

test.each([
  ["a type of its own", "job: Job", "job()", "@"],
  ["a type from a package", "job: Handler", "job()", "@"],
  ["a type parameter", "job: F", "job()", "@"],
  ["a type of its own, and passes it on", "job: Job", "runIt(job)", "@"],
  ["a literal's type", "options: { job: () => unknown }", "options.job()", "{ job: @ }"],
  ["a type and a default", "job: Job = noop", "job()", "@"],
])("a wrapper is found that takes its callback with %s", async (_, parameter, call, argument) => {
  const given = (job) => argument.replace("@", job);
  const reports = await reportsIn({
    "guard.ts": `import { Mutex } from "async-mutex"; import type { Handler } from "other";
      type Job = () => unknown; const mutex = new Mutex(); const runIt = (job: Job) => job();
      export function inTurn<F extends Job>(${parameter}) { return mutex.runExclusive(async () => { await ${call}; }); }`,
    "user.ts": `import { inTurn } from "./guard.js";
      export const f = () => inTurn(${given(`async () => { await inTurn(${given("async () => {}")}); }`)});`,
  });
  expect(reports).toEqual(["user.ts lock-order/no-self-deadlock"]);
});
