import { checkRow, option } from "./support/check-row.js";

const inJob = (call) => (body) => `await ${call}(async () => {\n${body}\n});`;
const JOB = "async () => {}";

checkRow("p-limit", {
  setup: (slots) => `import pLimit from "p-limit"; const limit = pLimit(${slots});`,
  hold: inJob("limit"),
  waits: [`await limit(${JOB})`, `return limit(${JOB})`, `await limit.map([1], ${JOB})`],
  free: [`void limit(${JOB})`, `return { later: limit(${JOB}) }`, `return [limit(${JOB})]`],
});

checkRow("p-limit with options", {
  setup: (slots) => `import pLimit from "p-limit"; const limit = pLimit({ concurrency: ${slots ?? "Infinity"} });`,
  slots: 1,
  defaultSlots: Infinity,
  hold: inJob("limit"),
  waits: [`await limit(${JOB})`],
});

checkRow("p-limit's limitFunction", {
  setup: (slots) => `import { limitFunction } from "p-limit";
    const limited = limitFunction(async (job) => { await job(); }, { concurrency: ${slots} });`,
  hold: inJob("limited"),
  waits: [`await limited(${JOB})`],
  free: [`void limited(${JOB})`],
});

const pQueue = (options) => `import PQueue from "p-queue"; const queue = new PQueue({ ${options} });`;

checkRow("p-queue", {
  setup: (slots) => pQueue(option("concurrency", slots)),
  defaultSlots: Infinity,
  hold: inJob("queue.add"),
  waits: [`await queue.add(${JOB})`, `await queue.add(${JOB}, { priority: 9 })`, `await queue.addAll([${JOB}])`],
  drains: ["await queue.onIdle()", "await queue.onPendingZero()"],
  free: [`void queue.add(${JOB})`, "await queue.onEmpty()"],
});

checkRow("p-queue with a rate alone", {
  setup: () => pQueue("interval: 10, intervalCap: 2"),
  hold: inJob("queue.add"),
  drains: ["await queue.onIdle()"],
  free: [`await queue.add(${JOB})`],
});

checkRow("p-queue with a rate that carries over", {
  setup: (slots) => pQueue(`interval: 10, intervalCap: ${slots}, carryoverIntervalCount: true`),
  hold: inJob("queue.add"),
  waits: [`await queue.add(${JOB})`],
});

checkRow("p-queue with a timeout", {
  setup: (slots) => pQueue(`concurrency: ${slots}, timeout: 20`),
  hold: inJob("queue.add"),
  fails: { [`await queue.add(${JOB})`]: "Task timed out" },
});

checkRow("bottleneck", {
  setup: (slots) => `import Bottleneck from "bottleneck";
    const limiter = new Bottleneck({ ${option("maxConcurrent", slots)} minTime: 1 }), wrapped = limiter.wrap(${JOB});`,
  defaultSlots: Infinity,
  hold: inJob("limiter.schedule"),
  waits: [`await limiter.schedule(${JOB})`, `await limiter.schedule({ priority: 1 }, ${JOB})`, "await wrapped()"],
  free: [`await limiter.schedule({ weight: 0 }, ${JOB})`, "void wrapped()"],
});

checkRow("bottleneck's groups", {
  setup: (slots) =>
    `import Bottleneck from "bottleneck"; const group = new Bottleneck.Group({ maxConcurrent: ${slots} });`,
  hold: inJob('group.key("a").schedule'),
  waits: [`await group.key("a").schedule(${JOB})`],
  free: [`await group.key("b").schedule(${JOB})`],
});

checkRow("fastq", {
  setup: (slots) =>
    `import fastq from "fastq"; const queue = fastq.promise(async (job) => { await job(); }, ${slots});`,
  hold: inJob("queue.push"),
  waits: [`await queue.push(${JOB})`, `await queue.unshift(${JOB})`],
  drains: ["await queue.drained()"],
  free: [`void queue.push(${JOB})`],
});

checkRow("async's queue", {
  setup: (slots) => `import async from "async"; const queue = async.queue(async (job) => { await job(); }, ${slots});`,
  defaultSlots: 1,
  hold: inJob("queue.push"),
  waits: [`await queue.push(${JOB})`, `await queue.pushAsync(${JOB})`],
  drains: ["await queue.drain()"],
  free: [
    `await queue.push(${JOB}, () => {})`,
    `await queue.pushAsync([${JOB}, ${JOB}])`,
    "await queue.drain(() => {})",
    `await async.mapLimit([1], 1, ${JOB})`,
  ],
});

checkRow("async-sema", {
  setup: (slots) => `import { Sema } from "async-sema"; const sema = new Sema(${slots});`,
  hold: (body) => `await sema.acquire();\ntry {\n${body}\n} finally { sema.release(); }`,
  waits: ["await sema.acquire(); sema.release()"],
  drains: ["await sema.drain()"],
  free: ["if (sema.tryAcquire()) sema.release()"],
  take: "await sema.acquire()",
  ends: ["sema.release()"],
  keeps: ["if (sema.nrWaiting() === 0) return; sema.release()"],
});

checkRow("throat", {
  setup: (slots) => `import throat from "throat"; const limit = throat(${slots});`,
  hold: inJob("limit"),
  waits: [`await limit(${JOB})`],
  free: [`void limit(${JOB})`],
});

checkRow("throat around one function", {
  setup: (slots) => `import throat from "throat"; const limited = throat(async (job) => { await job(); }, ${slots});`,
  hold: inJob("limited"),
  waits: [`await limited(${JOB})`],
});
