// Node rejects an aborted request but leaves it in the queue, where it keeps others out. So a wait that may be aborted
// never queues there: it tries again and again instead. To keep it from being overtaken for ever, every wait first
// passes a turnstile, which is a second lock, and the one that is trying keeps the turnstile shut.

import type { DriverHold, DriverRequest } from "../index.js";
import { WaitQueue } from "../waiting/queue.js";

export type Ask = Pick<DriverRequest, "mode" | "wait" | "signal">;
type Asker = (name: string, how: Ask) => Promise<DriverHold | null>;

const TURNSTILE = "@lock-order/runtime/turnstile/";
const LONGEST_PAUSE_MS = 16;

/** This thread's waits for each name. Only the first is at the turnstile, which keeps them in arrival order. */
const lines = new Map<string, { queue: WaitQueue; isBusy: boolean }>();

/** Resolves, with the function that lets the next one go, once this wait is the first. */
async function joinLine(name: string, signal: AbortSignal | undefined): Promise<() => void> {
  const forgetIfIdle = (): void => void (line.isBusy || line.queue.firstTurn || lines.delete(name));
  const line: { queue: WaitQueue; isBusy: boolean } = lines.get(name) ?? {
    queue: new WaitQueue(forgetIfIdle),
    isBusy: false,
  };
  lines.set(name, line);
  const attempt = (): true | undefined => (line.isBusy ? undefined : (line.isBusy = true));
  await line.queue.wait({ attempt, expire: () => false }, { end: Infinity, signal });
  return () => {
    line.isBusy = false;
    line.queue.poke();
    forgetIfIdle();
  };
}

async function keepTrying(ask: Asker, name: string, { mode, signal }: Ask): Promise<DriverHold> {
  for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    signal!.throwIfAborted();
    const hold = await ask(name, { mode, wait: false, signal: undefined });
    if (hold) return hold;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

export async function askWithoutAborting(ask: Asker, name: string, how: Ask): Promise<DriverHold | null> {
  const take = (name: string, how: Ask): Promise<DriverHold | null> =>
    how.signal ? keepTrying(ask, name, how) : ask(name, how);
  const leaveLine = await joinLine(name, how.signal);
  let turnstile: DriverHold | null | undefined;
  let answer: Promise<DriverHold | null>;
  try {
    turnstile = await take(TURNSTILE + name, { mode: "exclusive", wait: true, signal: how.signal });
    answer = take(name, how);
    // A request in the queue has its place, so only one that is trying needs to keep the others back.
    await (how.signal ? answer : void answer.catch(() => {}));
  } finally {
    try {
      await turnstile?.release();
    } finally {
      leaveLine();
    }
  }
  return await answer;
}
