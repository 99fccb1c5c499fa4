// Makes the same calls on real locks and on the model, and compares them after each.

import { expect, vi } from "vitest";
import * as runtime from "../../dist/index.js";
import { KINDS, Model } from "./model.js";

const ASYNC = { write: "writeAsync", read: "readAsync", upgradable: "upgradableReadAsync" };
const TRIES = { write: "tryWrite", read: "tryRead", upgradable: "tryUpgradableRead" };
const BLOCKING = { write: "write", read: "read", upgradable: "upgradableRead" };

const nextTurn = () => new Promise(setImmediate);

export class Run {
  model = new Model();
  locks = Object.fromEntries(Object.entries(KINDS).map(([name, kind]) => [name, new runtime[kind](name, 0)]));
  changed = new runtime.Condvar("changed");
  /** Each has the model's `state`, and beside it what was `seen` of the real call. */
  jobs = [];

  /** `outcomes` collects what has happened, so that the test can tell that everything has. */
  constructor(worker, outcomes) {
    Object.assign(this, { worker, outcomes });
  }

  async perform(step) {
    await this[step.action](step);
    await nextTurn();
    const compare = () => expect(this.jobs.map(({ seen }) => seen)).toEqual(this.jobs.map(({ state }) => state));
    // What another thread has released arrives as an event.
    await (this.hasUsedWorker ? vi.waitFor(compare, { interval: 1, timeout: 20_000 }) : compare());
    for (const job of this.jobs) this.outcomes.add(`${job.form} ${job.state}`);
    for (const { name, guard } of this.#guards()) expect(guard.value, name).toBe(this.model.locks[name].draft);
  }

  async finish() {
    for (const job of this.jobs) job.controller?.abort();
    if (this.remote) await this.worker.run(({ kept }) => kept.guard.unlock());
    while (this.jobs.some((job) => job.guard || job.seen === "waiting")) {
      for (const job of this.jobs) job.guard = void job.guard?.unlock();
      await nextTurn();
    }
  }

  wait(step, options) {
    // Two groups that are released at once would race to their next queues, which no contract decides.
    const hasGroupWaiting = this.jobs.some(({ state, wants }) => state === "waiting" && wants.length > 1);
    const job = this.#createJob(hasGroupWaiting ? { ...step, names: step.names.slice(0, 1) } : step, "async");
    job.controller = new AbortController();
    job.seen = "waiting";
    job.promise = this.#call(job, "lockAsync", ASYNC, { ...options, signal: job.controller.signal }).then(
      (guard) => Object.assign(job, { guard, seen: "held" }),
      (error) => (job.seen = error.name),
    );
    this.model.wait(job);
    return job;
  }

  async waitBriefly(step) {
    const job = this.wait(step, { timeout: 2 });
    await job.promise;
    if (job.state === "waiting") this.model.end(job, "LockTimeoutError");
  }

  attempt(step) {
    const job = this.#createJob(step, "try");
    const prediction = this.model.predictTry(job);
    job.guard = this.#call(job, "tryLock", TRIES);
    job.seen = job.guard ? "held" : "null";
    if (prediction ?? job.guard) this.model.takeAll(job);
    else job.state = "null";
  }

  block(step) {
    const job = Object.assign(this.#createJob(step, "blocking"), { isBlocking: true });
    this.model.block(job);
    try {
      Object.assign(job, { guard: this.#call(job, "lock", BLOCKING, { timeout: 1 }), seen: "held" });
    } catch (error) {
      job.seen = error.name;
    }
  }

  release({ pick }) {
    // What a waiting call has vouched for must stay held, or the call would mean something else halfway.
    const isVouchedFor = (job, by) => by !== undefined && (by === job || isVouchedFor(job, by.after));
    const isNeeded = (job) => this.jobs.some(({ state, after }) => state === "waiting" && isVouchedFor(job, after));
    const job = this.#choose(pick, (job) => job.state === "held" && !isNeeded(job));
    if (!job) return;
    job.guard = void job.guard.unlock();
    this.model.end(job, (job.seen = "released"));
  }

  abort({ pick }) {
    const job = this.#choose(pick, ({ state, sleeps }) => state === "waiting" && !sleeps);
    job?.controller.abort();
    if (job) this.model.end(job, "AbortError");
  }

  write({ pick }) {
    const writers = this.#guards().filter(({ name, mode }) => mode === "write" && KINDS[name] !== "ReentrantMutex");
    const { name, guard } = writers[pick % writers.length] ?? {};
    if (guard) guard.value = ++this.model.locks[name].draft;
  }

  share({ names }) {
    runtime.share([this.locks[names[0]], names[1] && this.changed]);
  }

  async sleep({ pick }) {
    const isFit = ({ state, wants }) => state === "held" && wants.length === 1 && KINDS[wants[0].name] === "Mutex";
    const job = this.#choose(pick, isFit);
    if (!job || this.jobs.some(({ sleeps, state }) => sleeps || (state === "waiting" && job.isVouchedFor))) return;
    const isLinked = (other) => other.state === "held" && this.model.chain(other).includes(job.wants[0]);
    const isAlone = this.model.chain(job).length === 1 && this.jobs.filter(isLinked).length === 1;
    const waiting = this.changed.waitAsync(job.guard, { signal: (job.controller = new AbortController()).signal });
    if (!isAlone) return expect(waiting).rejects.toThrow(runtime.LockOrderError);
    this.model.end(job, (job.seen = "asleep"));
    job.sleeps = waiting.then(
      () => Object.assign(job, { seen: "held", sleeps: undefined }),
      (error) => (job.seen = error.name),
    );
  }

  notify({ pick }) {
    const job = this.#choose(0, ({ state }) => state === "asleep");
    this.changed[pick % 2 ? "notifyOne" : "notifyAll"]();
    if (!job) return;
    job.seen = "waiting";
    this.model.wake(job);
  }

  /** The worker tries for a lock and keeps it, or adds one to the value of the lock that it has and releases. */
  async useWorker({ names: [name] }) {
    this.hasUsedWorker = true;
    if (this.remote) {
      await this.worker.run(({ kept }) => (kept.guard.value++, kept.guard.unlock()));
      this.model.locks[this.remote.wants[0].name].draft++;
      this.model.end(this.remote, "released");
      return (this.remote = undefined);
    }
    const take = ({ kept, tryLock }, lock) => (kept.guard = tryLock(lock)?.[0])?.value;
    const job = { wants: [{ name, mode: "write" }], isRemote: true };
    const value = await this.worker.run(take, this.locks[name]);
    expect(value).toBe(this.model.isFree(job.wants[0]) ? this.model.locks[name].value : undefined);
    this.outcomes.add(`worker ${value === undefined ? "null" : "held"}`);
    if (value !== undefined) this.model.takeAll((this.remote = job));
  }

  #choose(pick, isFit) {
    const fit = this.jobs.filter(isFit);
    return fit[pick % fit.length];
  }

  #guards() {
    const held = this.jobs.filter(({ state }) => state === "held");
    return held.flatMap(({ wants, guard }) => wants.map((want, index) => ({ ...want, guard: guard[index] ?? guard })));
  }

  #createJob({ names, mode, isNested, pick }, form) {
    const modeOf = (name) => (KINDS[name] !== "RwLock" || (mode === "upgradable" && names[1]) ? "write" : mode);
    const after = isNested ? this.#choose(pick, ({ state }) => state === "held") : undefined;
    for (let link = after; link; link = link.after) link.isVouchedFor = true;
    const job = { form, pick, after, wants: names.toSorted().map((name) => ({ name, mode: modeOf(name) })) };
    this.jobs.push(job);
    return job;
  }

  #call({ wants, after, pick }, verb, rwVerbs, limits) {
    // One guard of a group stands for all of it.
    const options = { ...limits, after: after?.guard[pick % 3] ?? after?.guard };
    const [{ name, mode }] = wants;
    if (wants.length === 1) return this.locks[name][KINDS[name] === "RwLock" ? rwVerbs[mode] : verb](options);
    const members = wants.map(({ name, mode }) =>
      mode === "read" ? runtime.read(this.locks[name]) : this.locks[name],
    );
    return runtime[verb](members, options);
  }
}
