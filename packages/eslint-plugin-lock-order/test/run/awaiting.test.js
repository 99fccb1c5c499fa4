/* An order is recorded when a holder awaits a request, and only then. Each way to wait is tried under each kind of hold. */
import { describe, expect, test } from "vitest";
import { watch } from "../support/watched.js";

/** `take()` takes the inner lock. */
const AWAITED = {
  await: "await take();",
  "a returned promise": "await (async () => take())();",
  "three returned promises": "await (async () => (async () => (async () => take())())())();",
  "then, catch and finally": "await take().then(() => 1).catch(() => 2).finally(() => 3);",
  "a then callback": "await tick().then(take);",
  "Promise.all, ending last": "await Promise.all([1, take()]);",
  "Promise.all, ending first": "await Promise.all([take(), tick()]);",
  "Promise.allSettled over a map": "await Promise.allSettled([1, 2].map(async () => take()).concat(tick()));",
  "Promise.race": "await Promise.race([take(), new Promise(() => {})]);",
  "an async generator": "for await (const _ of (async function* () { yield await take(); })());",
  "a bus": "const bus = new Map([['x', take]]); await tick(); await bus.get('x')();",
  "a promise that is awaited later": "const later = take(); await tick(); await later;",
  "a promise with two awaiters": "const shared = take(); shared.catch(() => {}); await shared;",
  "new Promise(async …)": "await new Promise(async (resolve) => { await take(); resolve(); });",
  "a compiled async function": "await compiled(function* () { yield tick(); yield take(); });",
  "a thenable": "await { then: (resolve, reject) => { take().then(resolve, reject); } };",
};

const NOT_AWAITED = {
  void: "void take(); await tick();",
  "void, with a catch": "take().catch(() => {}); await tick();",
  "a fired async function": "void (async () => { await take(); })(); await tick();",
  "a timer": "setImmediate(take); await tick(); await tick();",
  "a microtask": "queueMicrotask(take); await tick();",
  emit: "new EventEmitter().on('x', take).emit('x'); await tick();",
  "a promise inside an object": "await (async () => ({ later: take() }))(); await tick();",
  "a wait for something else": "void take(); await new Mutex().runExclusive(tick);",
};

const HOLDS = {
  callback: (body) => `await outer.runExclusive(async () => { ${body} });`,
  releaser: (body) => `const release = await outer.acquire(); try { ${body} } finally { release(); }`,
  "release method": (body) => `await outer.acquire(); ${body} outer.release();`,
  "releaser from a wrapper": (body) =>
    `const release = await (async () => { await tick(); const done = await outer.acquire(); return done; })(); ${body} release();`,
};

const TAKES = {
  callback: "() => inner.runExclusive(() => {})",
  releaser: "async () => { (await inner.acquire())(); }",
};

const HEAD = `import { EventEmitter } from "node:events";
import { Mutex } from "async-mutex";
const tick = () => new Promise(setImmediate);
const compiled = (body) => new Promise((resolve) => { const steps = body(); (function next() { const { done, value } = steps.next(); if (done) resolve(); else value.then(next); })(); });`;

describe.each(Object.keys(HOLDS))("under a %s", (hold) => {
  test.each(Object.keys(TAKES))("a request in %s form", async (take) => {
    const ways = Object.entries({ ...AWAITED, ...NOT_AWAITED });
    const lines = ways.map(
      ([, body]) =>
        `await (async (outer, inner) => { const take = ${TAKES[take]}; ${HOLDS[hold](body)} await tick(); })(new Mutex(), new Mutex());`,
    );
    const { report, stderr } = await watch([HEAD, ...lines].join("\n"));
    const firstLine = HEAD.split("\n").length + 1;
    const ordered = new Set(report.orders.map(({ held }) => ways[held.line - firstLine][0]));
    // Under "a wait for something else" there is one order, but not for the inner lock.
    const others = report.orders.filter(({ held }) => ways[held.line - firstLine][0] === "a wait for something else");
    expect(others.map(({ wanted }) => wanted.lock)).not.toContain("inner");
    expect([...ordered], stderr).toEqual([...Object.keys(AWAITED), "a wait for something else"]);
    expect(report.findings).toEqual([]);
  });
});
