/* The folder that the command shares with the threads it watches. */
import {
  appendFileSync,
  closeSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  MESSAGES_SUFFIX,
  PLAN_FILE,
  STATUS_FILE,
  TALLY_SUFFIX,
  type Message,
  type Plan,
  type Tally,
} from "./protocol.js";

export interface Letter {
  /** Names the thread. It starts with the ids of the process and of the thread. */
  readonly sender: string;
  readonly message: Message;
}

const NEWLINE = 0x0a;

export class Inbox {
  readonly folder = mkdtempSync(join(tmpdir(), "lock-order-run-"));
  readonly #bytesRead = new Map<string, number>();

  constructor(plan: Plan) {
    writeFileSync(join(this.folder, PLAN_FILE), JSON.stringify(plan));
  }

  #files(suffix: string): string[] {
    // The program may clear the temporary folder.
    const names = statSync(this.folder, { throwIfNoEntry: false }) ? readdirSync(this.folder) : [];
    return names.filter((name) => name.endsWith(suffix));
  }

  /** The messages that have come since the last call. A line that is still being written is left for the next. */
  collect(): Letter[] {
    return this.#files(MESSAGES_SUFFIX).flatMap((sender) => {
      const path = join(this.folder, sender);
      const start = this.#bytesRead.get(sender) ?? 0;
      const bytes = Buffer.alloc((statSync(path, { throwIfNoEntry: false })?.size ?? start) - start);
      if (bytes.length === 0) return [];
      const descriptor = openSync(path, "r");
      readSync(descriptor, bytes, 0, bytes.length, start);
      closeSync(descriptor);
      const end = bytes.lastIndexOf(NEWLINE) + 1;
      this.#bytesRead.set(sender, start + end);
      return bytes
        .toString("utf8", 0, end)
        .split("\n")
        .flatMap((line) => parsed<Message>(line) ?? [])
        .map((message) => ({ sender, message }));
    });
  }

  tally(): Tally {
    const total = { locks: 0, acquisitions: 0 };
    for (const name of this.#files(TALLY_SUFFIX)) {
      const tally = parsed<Tally>(readFileSync(join(this.folder, name), "utf8"));
      total.locks += tally?.locks ?? 0;
      total.acquisitions += tally?.acquisitions ?? 0;
    }
    return total;
  }

  askForStatus(): void {
    appendFileSync(join(this.folder, STATUS_FILE), "?");
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Undefined for text that a full disk or a killed process has cut short. */
function parsed<T>(text: string): T | undefined {
  try {
    return JSON.parse(text) as T;
  } catch {
    return undefined;
  }
}
