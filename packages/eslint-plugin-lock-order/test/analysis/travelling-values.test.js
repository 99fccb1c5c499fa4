import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms } from "../support/project.js";

const IMPORT = `import { Mutex } from "async-mutex";\n`;
const REQUIRE = `const { Mutex } = require("async-mutex");\n`;

describe("factories and options", () => {
  checkPrograms(
    {
      "a lock passed up through layers of spreads": `
        const base = () => ({ inbox: new Mutex() });
        const middle = () => { const below = base(); return { ...below, version: 2 }; };
        const upper = () => ({ ...middle(), name: "upper" });
        export function top() {
          const { inbox } = upper();
          return () => inbox.runExclusive(() => inbox.runExclusive(work)); //! heldAlready
        }`,
      "a spread keeps each factory's lock apart": `
        const base = () => ({ inbox: new Mutex() });
        const left = { ...base() }, right = { ...base() };
        export const move = () => left.inbox.runExclusive(() => right.inbox.runExclusive(work));`,
      "options that are spread over defaults": `
        const save = (options) => { const { turn } = { retries: 1, ...options }; return turn.runExclusive(work); };
        export const f = () => a.runExclusive(() => save({ turn: a })); //! heldAlready
        export const g = () => a.runExclusive(() => save({ turn: b }));`,
      "one lock given to two factories": `
        const makeReader = (turn) => ({ read: () => turn.runExclusive(work) });
        const makeWriter = ({ guard, reader }) => ({
          write: () => guard.runExclusive(() => reader.read()), //! heldAlready
        });
        export const writer = makeWriter({ guard: a, reader: makeReader(a) });`,
      "two locks given to two factories": `
        const makeReader = (turn) => ({ read: () => turn.runExclusive(work) });
        const makeWriter = ({ guard, reader }) => ({ write: () => guard.runExclusive(() => reader.read()) });
        export const writer = makeWriter({ guard: a, reader: makeReader(b) });`,
      "an acquiring function given to a factory": `
        const makeJob = (take) => async (host) => {
          const done = await take(); //! leakByAwait
          await host.send();
          done();
        };
        export const job = makeJob(() => a.acquire());`,
      "a bound method given to a constructor": `
        class Job {
          constructor(exclusively) { this.exclusively = exclusively; }
          read() { return this.exclusively(work); }
          write() { return this.exclusively(() => this.read()); } //! heldAlready
        }
        export const job = new Job(a.runExclusive.bind(a));`,
      "a wrapper given to a constructor among its options": `
        class Job {
          constructor(options) { this.options = options; }
          read() { return this.options.exclusively(work); }
          write() { return this.options.exclusively(() => this.read()); } //! heldAlready
        }
        export const job = new Job({ exclusively: (task) => a.runExclusive(task) });`,
      "a function given to one of two objects": `
        class Job {
          constructor(step) { this.step = step; }
          run() { return this.step(); }
        }
        const locking = new Job(() => a.runExclusive(work)), plain = new Job(async () => {});
        export const f = () => a.runExclusive(() => plain.run());
        export const g = () => a.runExclusive(() => locking.run()); //! heldAlready`,
      "a callback for a constructor that uses the new object": `
        class Cache {
          #mutex = new Mutex();
          constructor({ onEvict }) { this.onEvict = onEvict; }
          size() { return this.#mutex.runExclusive(work); }
          clear() { return this.#mutex.runExclusive(() => this.onEvict()); } //! heldAlready
        }
        export const cache = new Cache({ onEvict: () => cache.size() });`,
      "a part that is given its owner's locking method": `
        class Part {
          constructor({ save }) { this.save = save; }
          async flush() { await this.save(); }
        }
        export class Owner {
          #mutex = new Mutex();
          part = new Part({ save: () => this.save() });
          save() { return this.#mutex.runExclusive(work); }
          close() { return this.#mutex.runExclusive(() => this.part.flush()); } //! heldAlready
        }`,
    },
    { prelude: ASYNC_MUTEX },
  );

  checkPrograms({
    "a wrapper under another name in another file": {
      "job.js": `export class Job {
          constructor(inTurn) { this.inTurn = inTurn; }
          read() { return this.inTurn(work); }
          write() { return this.inTurn(() => this.read()); } //! heldAlready
        }`,
      "main.js": `${IMPORT} import { Job } from "./job.js";
        const gate = new Mutex();
        export const job = new Job((task) => gate.runExclusive(task));`,
    },
    "a lock under another name in another file": {
      "job.js": `export const makeJob = (turn) => async (host) => {
          const done = await turn.acquire(); //! leakByAwait
          await host.send();
          done();
        };`,
      "main.js": `${IMPORT} import { makeJob } from "./job.js";
        const gate = new Mutex();
        export const job = makeJob(gate);`,
    },
  });
});

describe("back-references", () => {
  checkPrograms(
    {
      "a part calls its owner, which calls the part": `
        class Part {
          mutex = new Mutex();
          constructor(owner) { this.owner = owner; }
          read() { return this.mutex.runExclusive(work); }
          write() { return this.mutex.runExclusive(() => this.owner.report()); } //! heldAlready
        }
        export class Owner {
          constructor() { this.part = new Part(this); }
          report() { return this.part.read(); }
        }`,
      "a part calls its owner, which calls another part": `
        class Part {
          mutex = new Mutex();
          constructor(owner) { this.owner = owner; }
          read() { return this.mutex.runExclusive(work); }
        }
        class Writer extends Part {
          write() { return this.mutex.runExclusive(() => this.owner.report()); }
        }
        export class Owner {
          constructor() { this.log = new Part(this); this.writer = new Writer(this); }
          report() { return this.log.read(); }
        }`,
      "a node's parent is not its grandparent": `
        export class Node {
          mutex = new Mutex();
          constructor(parent) { this.parent = parent; }
          child() { return new Node(this); }
          rise() { return this.parent.mutex.runExclusive(() => this.parent.parent.mutex.runExclusive(work)); }
        }`,
      "through a factory function": `
        class Room {
          door = new Mutex();
          constructor(hotel) { this.hotel = hotel; }
          leave() { return this.door.runExclusive(() => this.hotel.bill()); } //! cycle
          clean() { return this.door.runExclusive(work); }
        }
        const makeRoom = (owner) => new Room(owner);
        export class Hotel {
          desk = new Mutex();
          suite = makeRoom(this);
          bill() { return this.desk.runExclusive(work); }
          morning() { return this.desk.runExclusive(() => this.suite.clean()); } //! cycle
        }`,
      "an owner and its inherited lock, among the options": `
        class Helper {
          constructor({ owner, turn }) { this.owner = owner; this.turn = turn; }
          go() { return this.turn.runExclusive(() => this.owner.save()); } //! heldAlready
        }
        class Base { turn = new Mutex(); }
        export class Doc extends Base {
          helper = new Helper({ owner: this, turn: this.turn });
          save() { return this.turn.runExclusive(work); }
        }`,
      "an owner and another of its locks": `
        class Helper {
          constructor(owner, turn) { this.owner = owner; this.turn = turn; }
          go() { return this.turn.runExclusive(() => this.owner.save()); }
        }
        export class Doc {
          turn = new Mutex();
          other = new Mutex();
          helper = new Helper(this, this.other);
          save() { return this.turn.runExclusive(work); }
        }`,
      "through a setter": `
        class Room {
          door = new Mutex();
          attach(owner) { this.hotel = owner; }
          leave() { return this.door.runExclusive(() => this.hotel.bill()); } //! cycle
          clean() { return this.door.runExclusive(work); }
        }
        export class Hotel {
          desk = new Mutex();
          suite = new Room();
          constructor() { this.suite.attach(this); }
          bill() { return this.desk.runExclusive(work); }
          morning() { return this.desk.runExclusive(() => this.suite.clean()); } //! cycle
        }`,
    },
    { prelude: IMPORT },
  );
});

describe("globals, hooks of React and compiled code", () => {
  checkPrograms({
    "a global that survives reloading": {
      "a.ts": `${IMPORT} const scope = globalThis as unknown as { printer?: Mutex };
        export const printer = (scope.printer ??= new Mutex());`,
      "b.ts": `import { printer } from "./a.js";
        export const f = () => printer.runExclusive(() => (globalThis as any).printer.runExclusive(work)); //! heldAlready`,
    },
    "a global under a symbol": `${IMPORT} const KEY = Symbol.for("printer");
      globalThis[KEY] ??= new Mutex();
      const print = () => globalThis[KEY].runExclusive(work);
      export const f = () => globalThis[KEY].runExclusive(() => print()); //! heldAlready`,
    "a global by its bare name": {
      "a.js": `${IMPORT} global.printer = new Mutex(); global.scanner = new Mutex();`,
      "b.js": `export const f = () => printer.runExclusive(() => scanner.runExclusive(work)); //! cycle
        export const g = () => global.scanner.runExclusive(() => global.printer.runExclusive(work)); //! cycle`,
    },
    useState: `${IMPORT} import { useCallback, useState } from "react";
      export function useDraft() {
        const [turn] = useState(() => new Mutex());
        const load = useCallback(() => turn.runExclusive(work), [turn]);
        return () => turn.runExclusive(() => load()); //! heldAlready
      }`,
    "private fields as TypeScript compiles them": `${IMPORT} import { __classPrivateFieldGet } from "tslib";
      var _Till_turn;
      export class Till {
        constructor() { _Till_turn.set(this, new Mutex()); }
        total() { return __classPrivateFieldGet(this, _Till_turn, "f").runExclusive(work); }
        add() { return __classPrivateFieldGet(this, _Till_turn, "f").runExclusive(() => this.total()); } //! heldAlready
      }
      _Till_turn = new WeakMap();`,
    "exports added to an exported function": {
      "main.cjs": `${REQUIRE} module.exports = function main() {}; module.exports.journal = new Mutex();`,
      "user.cjs": `const main = require("./main.cjs"); const { journal } = require("./main.cjs");
        exports.f = () => main.journal.runExclusive(() => journal.runExclusive(work)); //! heldAlready`,
    },
    "exports under another name": {
      "common.cjs": `${REQUIRE} const common = exports; common.journal = new Mutex();
        Object.assign(module.exports, { index: new Mutex() });`,
      "user.cjs": `const { index, journal } = require("./common.cjs");
        exports.f = () => index.runExclusive(() => journal.runExclusive(work)); //! cycle
        exports.g = () => journal.runExclusive(() => index.runExclusive(work)); //! cycle`,
    },
  });
});

describe("annotations", () => {
  const OFFICE = `${IMPORT} export class Office { turn = new Mutex(); route() { return this.turn.runExclusive(work); } }
    /** @typedef {Object} Desk
     * @property {Office} office */`;
  const user = (comment, type, path) => `${comment}
    /** @param {${type}} given */
    export const f = (given) => given${path}.turn.runExclusive(() => given${path}.route()); //! heldAlready`;
  checkPrograms({
    "a typedef of an import": {
      "office.js": OFFICE,
      "user.js": user(`/** @typedef {import("./office.js").Office} Place */`, "Place", ""),
    },
    "an import tag": {
      "office.js": OFFICE,
      "user.js": user(`/** @import { Office } from "./office.js" */`, "Office", ""),
    },
    "another file's typedef": { "office.js": OFFICE, "user.js": user("", `import("./office.js").Desk`, ".office") },
    "the type of an assigned field": {
      "office.js": OFFICE,
      "user.js": `export class Clerk {
          constructor() {
            /** @type {import("./office.js").Office | null} */
            this.place = null;
          }
          file() { return this.place.turn.runExclusive(() => this.place.route()); } //! heldAlready
        }`,
    },
    "an interface that a factory implements": {
      "app.ts": `${IMPORT} interface Keys { alone(job: () => Promise<void>): Promise<void> }
        export function makeKeys(): Keys {
          const mutex = new Mutex();
          return { alone: (job) => mutex.runExclusive(job) };
        }
        export const f = (keys: Keys) => keys.alone(() => keys.alone(work)); //! heldAlready`,
    },
    "a factory that wraps another object of its interface": {
      "app.ts": `${IMPORT} interface Keys { get(): Promise<void> }
        export function cached(inner: Keys): Keys {
          const mutex = new Mutex();
          return { get: () => mutex.runExclusive(() => inner.get()) };
        }`,
    },
    "an object that is passed on under a narrower interface": {
      "app.ts": `${IMPORT} interface Store { open(): Promise<() => void>; size: number }
        interface Openable { open(): Promise<() => void> }
        export class Memory implements Store { size = 0; mutex = new Mutex(); open() { return this.mutex.acquire(); } }
        async function withOpen(source: Openable, job: () => Promise<void>) {
          const close = await source.open();
          try { await job(); } finally { close(); }
        }
        export const f = (store: Store) => withOpen(store, () => withOpen(store, work)); //! heldAlready`,
    },
    "a transaction that a helper awaits and releases once": {
      "app.ts": `${IMPORT} class Write {
          closed = false;
          constructor(private end: () => void) {}
          release() { if (!this.closed) { this.closed = true; this.end(); } }
        }
        export class Store { mutex = new Mutex(); async write() { return new Write(await this.mutex.acquire()); } }
        async function using(pending: Promise<Write>, job: () => Promise<void>) {
          const write = await pending;
          try { await job(); } finally { write.release(); }
        }
        const change = (store: Store, job: () => Promise<void>) => using(store.write(), job);
        export const f = (store: Store) => change(store, () => change(store, work)); //! heldAlready`,
    },
    "typeof gives a field the type of a lock, not the lock": {
      "app.ts": `${IMPORT} const audit = new Mutex();
        export class Job {
          constructor(private turn: typeof audit) {}
          run() { return audit.runExclusive(() => this.turn.runExclusive(work)); }
        }`,
    },
  });
});

describe("one key under a conversion", () => {
  const twice = (outer, inner, mark = "//! heldAlready") => `
    const read = (id) => locks.acquire(${inner}, work);
    export const write = (id) => locks.acquire(${outer}, () => read(id)); ${mark}`;
  checkPrograms(
    {
      "three ways to make text": twice("String(id)", "`${id.toString()}`"),
      "a template and a sum": twice("`${PREFIX}:${id}`", '"user:" + String(id)'),
      "a chain of methods": twice("id.trim().toLowerCase()", "id.trim().toLowerCase()"),
      "a path": twice("path.resolve(id)", "path.resolve(id)"),
      "a joined list": twice('[PREFIX, id].join(":")', "`user:${id}`"),
      "a literal as JSON": twice("JSON.stringify({ id })", "JSON.stringify({ id })"),
      "a key function with branches": `
        function keyOf(id) { if (typeof id === "number") return "n" + id; return id.toLowerCase(); }
        ${twice("keyOf(id)", "keyOf(id)")}`,
      "a function that numbers its keys": `
        let count = 0;
        function keyOf(id) { count++; if (!id) return "none"; return id + count; }
        ${twice("keyOf(id)", "keyOf(id)", "")}`,
      "a file and its folder": twice("path.dirname(id)", "path.resolve(id)", ""),
    },
    {
      prelude: `import AsyncLock from "async-lock"; import path from "node:path";
        const locks = new AsyncLock(), PREFIX = "user";`,
    },
  );
});
