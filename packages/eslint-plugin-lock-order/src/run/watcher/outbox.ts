/* This thread's files in the command's folder. Writes are synchronous, so that a killed process has said all it knew. */
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import { MESSAGES_SUFFIX, STATUS_FILE, TALLY_SUFFIX, type Message, type Tally } from "../protocol.js";
import { openSync, setImmediate, statSync, wallClock, writeSync } from "./host.js";

/** A loop that never yields still saves its tally this often. */
const SAVE_EVERY = 1024;

let folder = "";
let stem = "";
const descriptors = new Map<string, number>();

export function openOutbox(path: string): void {
  folder = path;
  // The time tells apart two processes that get one id.
  stem = join(folder, `${process.pid}-${threadId}-${wallClock()}`);
}

function write(suffix: string, text: string, position?: number): void {
  try {
    const descriptor = descriptors.get(suffix) ?? openSync(stem + suffix, "w");
    descriptors.set(suffix, descriptor);
    writeSync(descriptor, text, position);
  } catch {
    // The command has ended and taken its folder with it. The program goes on.
  }
}

export function send(message: Message): void {
  write(MESSAGES_SUFFIX, `${JSON.stringify(message)}\n`);
}

/** How many times the command has asked for the status. */
export function statusRequests(): number {
  return statSync(join(folder, STATUS_FILE), { throwIfNoEntry: false })?.size ?? 0;
}

const tally: Tally = { locks: 0, acquisitions: 0 };
let isSaveDue = false;

export function saveTally(): void {
  isSaveDue = false;
  if (tally.acquisitions > 0) write(TALLY_SUFFIX, JSON.stringify(tally), 0);
}

export function count(what: keyof Tally): void {
  tally[what]++;
  // Test runners kill their workers without warning, so a short run saves at every step.
  if (tally.acquisitions < SAVE_EVERY || tally.acquisitions % SAVE_EVERY === 0) saveTally();
  else if (!isSaveDue) {
    isSaveDue = true;
    setImmediate(saveTally).unref();
  }
}

const warned = new Set<string>();

/** Runs a step of the watcher's own. A fault in it costs a warning, never the program. */
export function safely<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    const text = `The watcher failed, and may have missed something: ${error instanceof Error ? error.message : "unknown error"}`;
    if (warned.size < 5 && !warned.has(text)) {
      warned.add(text);
      send({ type: "warning", text });
    }
    return undefined;
  }
}
