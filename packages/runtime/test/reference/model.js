// What the locks of one thread should do, said as plainly as possible. It knows nothing of how they do it.
//
// A job is one call: `{ wants: [{ name, mode }], after?, isBlocking? }`, with its wants in lock order. The model gives it
// a `state`, which is "waiting", "held", "asleep", "released", or the name of the error that it fails with.

export const KINDS = { a: "Mutex", b: "RwLock", c: "ReentrantMutex", d: "Mutex" };

const conflicts = (one, other) => one === "write" || other === "write" || (one === "upgradable" && other === one);

export class Model {
  locks = Object.fromEntries(Object.keys(KINDS).map((name) => [name, { holds: [], queue: [], value: 0, draft: 0 }]));

  /** What a caller that passes `after: job` is known to hold. */
  chain(job) {
    const own = job?.state === "held" ? job.wants : [];
    return job ? [...own, ...this.chain(job.after)] : [];
  }

  isFree({ name, mode }) {
    return this.locks[name].holds.every((hold) => !conflicts(hold.mode, mode));
  }

  localHolds() {
    return Object.values(this.locks).flatMap(({ holds }) => holds.filter(({ job }) => !job.isRemote));
  }

  reenters(job, { name, mode }, isTry) {
    const mayNest = (held) => KINDS[name] === "ReentrantMutex" || (mode === "read" && held.mode !== "write");
    const own = this.chain(job.after).find((held) => held.name === name);
    if (own) return mayNest(own);
    const here = this.localHolds().filter((held) => held.name === name && mayNest(held));
    // Only a blocking read may rest on what another task holds.
    if (job.isBlocking && mode === "read") return here.length > 0;
    return (job.isBlocking || isTry) && here.some((held) => held.job.isBlocking);
  }

  /** The error that a waiting call must fail with before it takes anything. */
  refusal(job) {
    const held = job.isBlocking ? this.localHolds() : this.chain(job.after);
    const waited = job.wants.filter((want) => !this.reenters(job, want));
    if (waited.some(({ name }) => held.some((hold) => hold.name === name))) return "DeadlockError";
    return held.some(({ name }) => name > waited[0]?.name) ? "LockOrderError" : undefined;
  }

  /** Whether a try must succeed or must fail. Undefined if it may give way to a task that is waiting. */
  predictTry(job) {
    const wanted = job.wants.filter((want) => !this.reenters(job, want, true));
    const isBarred = ({ name, mode }) => mode === "read" && this.locks[name].queue[0]?.want.mode === "write";
    if (wanted.some((want) => !this.isFree(want) || isBarred(want))) return false;
    return wanted.every(({ name }) => this.locks[name].queue.length === 0) || undefined;
  }

  takeAll(job) {
    for (const want of job.wants) this.locks[want.name].holds.push({ ...want, job });
    job.state = "held";
  }

  block(job) {
    job.state = this.refusal(job);
    if (job.state) return;
    if (job.wants.every((want) => this.reenters(job, want) || this.isFree(want))) this.takeAll(job);
    else job.state = "LockTimeoutError";
  }

  wait(job) {
    job.state = this.refusal(job);
    if (!job.state) this.#proceed(job, 0);
  }

  /** Ends a job, whether it holds or waits. Only a release publishes. */
  end(job, state) {
    job.state = state;
    for (const lock of Object.values(this.locks)) {
      if (lock.holds.some((hold) => hold.job === job && hold.mode === "write")) lock.value = lock.draft;
      lock.holds = lock.holds.filter((hold) => hold.job !== job);
      lock.queue = lock.queue.filter((turn) => turn.job !== job);
    }
    for (const lock of Object.values(this.locks)) this.#serve(lock);
  }

  /** A job that is asleep on a condition variable queues for its lock again. */
  wake(job) {
    this.#proceed(job, 0, false);
  }

  #proceed(job, index, mayReenter = true) {
    const want = job.wants[index];
    job.state = want ? "waiting" : "held";
    if (!want) return;
    const lock = this.locks[want.name];
    if (mayReenter && this.reenters(job, want)) return this.#grant({ job, want, index });
    lock.queue.push({ job, want, index });
    this.#serve(lock);
  }

  #serve(lock) {
    while (lock.queue.length > 0 && this.isFree(lock.queue[0].want)) this.#grant(lock.queue.shift());
  }

  #grant({ job, want, index }) {
    this.locks[want.name].holds.push({ ...want, job });
    this.#proceed(job, index + 1);
  }
}
