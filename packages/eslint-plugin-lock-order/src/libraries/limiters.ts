/* Limiters and job queues. */
import { each, type Acquisition, type LockRow } from "./row.js";

const JOB: Acquisition = { hold: "callback", callback: 0 };
const WORKER: Acquisition = { hold: "callback", callback: "worker" };
const DRAIN: Acquisition = { hold: "none", drains: true };
/** `push(task, callback)` reports through the callback, and a list of tasks gives a list of promises. */
const PUSH: Acquisition = {
  ...WORKER,
  when: [{ argument: 0, isList: true, skips: true }],
  withCallback: { ...WORKER, completion: 1, givesNoPromise: true },
};

const BOTTLENECK = {
  kind: "limiter",
  capacity: [
    { argument: 0, option: "maxConcurrent", is: [null], slots: "unbounded" },
    { argument: 0, option: "maxConcurrent" },
    { slots: "unbounded" },
  ],
  resizedBy: ["updateSettings"],
  whenCalled: [
    { argument: 0, option: "expiration", canFail: true, whenFull: 'fails with "This job timed out"' },
    { argument: 0, option: "weight", is: [0], skips: true },
  ],
} as const;
const SCHEDULER = {
  acquire: { schedule: { hold: "callback" } },
  gives: { "wrap()": { part: "wrapped", worker: 0 } },
} as const;
const WRAPPED = { acquire: each("() withOptions", WORKER) };

const ASYNC_QUEUE = {
  kind: "limiter",
  worker: 0,
  capacity: [{ argument: 1 }, { slots: 1 }],
  acquire: {
    ...each("push pushAsync unshift unshiftAsync", PUSH),
    drain: { ...DRAIN, withCallback: { hold: "none", when: [{ skips: true }] } },
  },
} as const;

export const LIMITERS: readonly LockRow[] = [
  {
    package: "p-limit",
    export: "default",
    alsoExportedAs: ["LimitFunction", "Limit"],
    kind: "limiter",
    capacity: [{ argument: 0, option: "concurrency" }, { argument: 0 }],
    acquire: { "()": JOB, map: { hold: "callback", callback: 1 } },
  },
  {
    package: "p-limit",
    export: "limitFunction",
    kind: "limiter",
    worker: 0,
    capacity: [{ argument: 1, option: "concurrency" }],
    acquire: { "()": WORKER },
  },
  {
    package: "p-queue",
    export: "default",
    kind: "limiter",
    capacity: [
      { argument: 0, option: "concurrency" },
      { argument: 0, option: "carryoverIntervalCount", slotsAt: "intervalCap" },
      { argument: 0, option: "carryoverConcurrencyCount", slotsAt: "intervalCap" },
      { slots: "unbounded" },
    ],
    acquire: { ...each("add addAll", JOB), ...each("onIdle onPendingZero", DRAIN) },
    whenMade: [{ option: "timeout", canFail: true, whenFull: 'fails with "Task timed out"' }],
  },
  ...["bottleneck", "bottleneck/light", "bottleneck/es5"].flatMap((name): LockRow[] => [
    { ...BOTTLENECK, ...SCHEDULER, package: name, export: "default", parts: { wrapped: WRAPPED } },
    {
      ...BOTTLENECK,
      package: name,
      export: "Group",
      acquire: {},
      gives: { "key()": { part: "limiter", key: 0 } },
      parts: { limiter: SCHEDULER, wrapped: WRAPPED },
    },
  ]),
  {
    package: "fastq",
    export: "promise",
    alsoExportedAs: ["queueAsPromised"],
    kind: "limiter",
    worker: "last",
    capacity: [{ argument: "last" }],
    acquire: { ...each("push unshift", WORKER), drained: DRAIN },
  },
  { ...ASYNC_QUEUE, package: "async", export: "queue", alsoExportedAs: ["QueueObject", "priorityQueue"] },
  { ...ASYNC_QUEUE, package: "async/queue", export: "default" },
  {
    package: "async-sema",
    export: "Sema",
    kind: "limiter",
    permits: 0,
    acquire: { acquire: { hold: "manual" }, tryAcquire: { hold: "manual", sync: true, try: true }, drain: DRAIN },
    release: ["release"],
    secondReleaseHurts: ["lock"],
  },
  {
    package: "throat",
    export: "default",
    kind: "limiter",
    // `throat(2, fn)` and `throat(fn, 2)` limit one function, and `throat(2)` any that it is given.
    worker: "last",
    capacity: [{ argument: 0 }, { argument: 1 }],
    acquire: { "()": WORKER },
  },
];
