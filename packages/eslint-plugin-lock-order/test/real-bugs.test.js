/* Bugs that public projects have had, each retold in small. The fixed form must be silent, unless the fix left the cycle. */
import { describe } from "vitest";
import { checkPrograms } from "./support/project.js";

const MUTEX = `import { Mutex } from "async-mutex";\n`;

/** `write(isFixed, mark)` gives the program; `mark(id)` marks a line in the buggy form only. */
function beforeAndAfter(title, write, file = "app.ts") {
  describe(title, () =>
    checkPrograms(
      { "is reported": write(false, (id) => `//! ${id}`), "is silent once fixed": write(true, () => "") },
      { file },
    ),
  );
}

beforeAndAfter(
  "a release in the catch alone (MetaMask's account tracker)",
  (isFixed, mark) => `${MUTEX}
  export class Prices {
    private readonly polling = new Mutex();
    poll = async () => {
      const done = await this.polling.acquire(); ${mark("leakAtEnd")}
      try { this.latest = await this.feed.read(); } ${isFixed ? "finally { done(); }" : "catch (error) { done(); throw error; }"}
    };
  }`,
);

beforeAndAfter(
  "an early return in the callback that releases (MetaMask's network look-up)",
  (isFixed, mark) => `${MUTEX}
  export class Probe {
    private mutex = new Mutex();
    async measure() {
      const done = await this.mutex.acquire(); ${mark("leakByReturn")}
      this.socket.ping((latency: number) => {
        ${isFixed ? "try {" : ""}
        if (latency === this.latency) return;
        this.latency = latency;
        ${isFixed ? "} finally { done(); }" : "done();"}
      });
    }
  }`,
);

const TURNS = `export class Turns {
  private last = Promise.resolve();
  lock() {
    let pass: () => void;
    const mine = new Promise<void>((resolve) => (pass = resolve));
    const ready = this.last.then(() => pass);
    this.last = this.last.then(() => mine);
    return ready;
  }
}`;

beforeAndAfter("a return before the try (LiveKit's engine)", (isFixed, mark) => ({
  "turns.ts": TURNS,
  "line.ts": `import { Turns } from "./turns";
    export class Line {
      private hangingUp: Turns;
      constructor() { this.hangingUp = new Turns(); }
      async hangUp() {
        const pass = await this.hangingUp.lock(); ${mark("leakByReturn")}
        if (this.isDown) { ${isFixed ? "pass();" : ""} return; }
        try { await this.socket.end(); } finally { pass(); }
      }
    }`,
}));

beforeAndAfter(
  "no finally, on a little-known semaphore (EthereumJS's blockchain)",
  (isFixed, mark) => `import Semaphore from "some-semaphore";
  export class Journal {
    private writer: Semaphore;
    constructor() { this.writer = new Semaphore(1); }
    async append(entry: string) {
      await this.writer.wait(); ${mark("leakByAwait")}
      ${isFixed ? "await this.store(entry).then(() => { this.writer.release(); }).catch((error) => { this.writer.release(); throw error; });" : "await this.store(entry); this.writer.release();"}
    }
    private async store(entry: string) { if (!entry) throw new Error("empty"); }
  }`,
);

beforeAndAfter("a throw before the try, with the release in a helper (Hypercore's truncate)", (isFixed, mark) => ({
  "mutex.cjs": `module.exports = class Mutex {
      lock () { if (this.taken) return new Promise((resolve) => this.line.push(resolve)); this.taken = true; return Promise.resolve() }
      unlock () { if (this.line.length) this.line.shift()(); else this.taken = false }
    }`,
  "log.cjs": `const Mutex = require("./mutex.cjs")
    module.exports = class Log {
      constructor () { this.mutex = new Mutex() }
      _finish () { this.batch = null; this.mutex.unlock() }
      async cut (length) {
        await this.mutex.lock() ${mark("leakByThrow")}
        ${isFixed ? "try {" : ""} if (length < 0) throw new RangeError()
        ${isFixed ? "" : "try {"} await this.disk.cut(length) } finally { this._finish() }
      }
    }`,
}));

beforeAndAfter(
  "no finally, on a lock for each path (ZenFS)",
  (isFixed, mark) => `
  class PathLock {
    private busy = new Map<string, PromiseWithResolvers<void>>();
    async lock(path: string) { await this.busy.get(path)?.promise; this.busy.set(path, Promise.withResolvers()); }
    unlock(path: string) { this.busy.get(path)?.resolve(); this.busy.delete(path); }
  }
  export class Files<Disk extends { erase(path: string): Promise<void> }> {
    private paths = new PathLock();
    constructor(private disk: Disk) {}
    async erase(path: string) {
      ${isFixed ? "try {" : ""} await this.paths.lock(path); ${mark("leakByAwait")}
      await this.disk.erase(path);
      ${isFixed ? "} finally {" : "{"} this.paths.unlock(path); }
    }
  }`,
);

beforeAndAfter(
  "one locking method awaits another, through two wrappers (MetaMask's keyring)",
  (isFixed, mark) => `${MUTEX}
  async function holding<T>(mutex: Mutex, job: (tools: { letGo: () => void }) => Promise<T>) {
    const letGo = await mutex.acquire();
    try { return await job({ letGo }); } finally { letGo(); }
  }
  export class Roster {
    #edits = new Mutex();
    #editing<T>(job: (tools: { letGo: () => void }) => Promise<T>) { return holding(this.#edits, job); }
    enrol(name: string) { return this.#editing(async () => this.#insert(name)); }
    async #insert(name: string) { await this.table.put(name); }
    enrolGuest() { return this.#editing(async () => {
      await this.${isFixed ? "#insert" : "enrol"}("guest"); ${mark("heldAlready")}
    }); }
    migrate() { return this.#editing(async ({ letGo }) => { if (this.isOld) { letGo(); await this.enrol("admin"); } }); }
  }`,
);

beforeAndAfter("a subclass's lock is taken again in its base (LiveKit's unmute)", (isFixed, mark) => ({
  "turns.ts": TURNS,
  "device.ts": `import { Turns } from "./turns";
    export default abstract class Device {
      protected power = new Turns();
      protected signal = new Turns();
      protected async reset() { await this.resume(); }
      async resume() { const pass = await this.${isFixed ? "signal" : "power"}.lock(); try { await this.port.open(); } finally { pass(); } }
    }`,
  "camera.ts": `import Device from "./device";
    export class Camera extends Device {
      protected override async reset() { await super.reset(); }
      async switchOn() {
        const pass = await this.power.lock();
        try { if (this.isStale) await this.reset(); } finally { pass(); } ${mark("heldAlready")}
      }
    }`,
}));

beforeAndAfter("a transaction is not passed on (Iron Fish's Merkle tree)", (isFixed, mark) => ({
  "turns.ts": TURNS,
  "db.ts": `import { Turns } from "./turns";
    export interface Session { begin(): Promise<void>; end(): void }
    class DiskSession implements Session {
      pass: (() => void) | null = null;
      constructor(private db: Db) {}
      async begin() { if (this.pass) return; this.pass = await this.db.turns.lock(); }
      end() { this.pass?.(); }
    }
    export class Db {
      turns = new Turns();
      async within<T>(given: Session | undefined, job: (session: Session) => Promise<T>) {
        const session = given || new DiskSession(this);
        try { await session.begin(); return await job(session); } finally { if (!given) session.end(); }
      }
    }`,
  "shelf.ts": `import type { Db, Session } from "./db";
    export class Shelf {
      db: Db;
      constructor({ db }: { db: Db }) { this.db = db; }
      count(session?: Session) { return this.db.within(session, async () => 0); }
      async isEmpty(session?: Session) { return (await this.count(${isFixed ? "session" : ""})) === 0; }
    }`,
  "shop.ts": `import { Db, type Session } from "./db";
    import { Shelf } from "./shelf";
    export class Shop {
      db = new Db();
      shelf = new Shelf({ db: this.db });
      audit(outer?: Session) { return this.db.within(outer, async (session) => {
        return await this.shelf.isEmpty(session); ${mark("heldAlready")}
      }); }
    }`,
}));

beforeAndAfter(
  "a wrapper returns its callback's promise unawaited (MetaMask's vault lock)",
  (isFixed, mark) => `${MUTEX}
  export class Safe {
    #door = new Mutex();
    async #open<T>(job: () => Promise<T>): Promise<T> {
      const shut = await this.#door.acquire();
      try {
        return ${isFixed ? "await " : ""}job(); ${mark("unawaitedReturn")}
      } finally { shut(); }
    }
    empty() { return this.#open(async () => this.store.clear()); }
  }`,
);

describe("cycles that their fixes left in place", () => {
  checkPrograms({
    "a transaction offers a method that takes the other lock (PGlite's listen)": {
      "base.ts": `export interface Batch { watch(topic: string): Promise<void>; run(sql: string): Promise<void> }
        export abstract class Base {
          abstract alone<T>(job: () => Promise<T>): Promise<T>;
          abstract watch(topic: string, batch?: Batch): Promise<void>;
          run(sql: string) { return this.alone(async () => {}); }
          batch(job: (batch: Batch) => Promise<void>) {
            return this.alone(async () => {
              const batch: Batch = { run: async () => {}, watch: (topic) => this.watch(topic, batch) }; //! cycle
              await job(batch);
            });
          }
        }`,
      "db.ts": `${MUTEX}import { Base, type Batch } from "./base.js";
        export class Db extends Base {
          #batches = new Mutex();
          #watchers = new Mutex();
          alone<T>(job: () => Promise<T>) { const result = this.#batches.runExclusive(job); return result; }
          watch(topic: string, batch?: Batch) {
            return this.#watchers.runExclusive(() => (batch ?? this).run(topic)); //! cycle
          }
        }`,
    },
    "an awaited event leads back to the other lock (hsd's wallet and chain)": {
      "feed.cjs": `const { Lock } = require("some-locks");
        module.exports = class Feed extends require("some-emitter") {
          constructor() { super(); this.locker = new Lock(); }
          async replay() { const unlock = await this.locker.lock(); try { await this.disk.read(); } finally { unlock(); } }
          async publish(item) {
            const unlock = await this.locker.lock();
            try { await this.emitAsync("new item", item); this.emit("published"); } finally { unlock(); } //! cycle
          }
        };`,
      "app.cjs": `const Feed = require("./feed.cjs");
        exports.App = class { constructor() { this.feed = new Feed(); } };
        exports.LightApp = class { constructor() { this.feed = new Feed(); } };`,
      "index.cjs": `const { Lock } = require("some-locks");
        exports.Index = class {
          constructor(app) {
            this.app = app;
            this.writeLock = new Lock();
            this.app.feed.on("new item", async (item) => { await this.add(item); });
          }
          async add(item) { const unlock = await this.writeLock.lock(); try { await this.disk.put(item); } finally { unlock(); } }
          async rebuild() {
            const unlock = await this.writeLock.lock();
            try { await this.app.feed.replay(); } finally { unlock(); } //! cycle
          }
        };`,
    },
  });
});
