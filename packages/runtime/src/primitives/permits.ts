// The count behind a `Semaphore`: plain numbers until it is shared, and a `RawSemaphore` from then on.

import { RawSemaphore } from "../raw/semaphore.js";
import type { PrimitiveKind } from "./primitive.js";

export type Permits = Omit<RawSemaphore, "words" | "at" | "recover">;

class LocalPermits implements Permits {
  held = 0;
  private growth = 0;
  private isResized = false;

  taken(): number {
    return this.held;
  }

  added(): number {
    return this.growth;
  }

  hasBeenResized(): boolean {
    return this.isResized;
  }

  addPermits(count: number, most: number): boolean {
    this.isResized = true;
    if (this.growth + count > most) return false;
    this.growth += count;
    return true;
  }

  enter(count: number, permits: number): boolean {
    if (this.held + count > permits + this.growth) return false;
    this.held += count;
    return true;
  }

  leave(count: number): void {
    this.held -= count;
  }

  withdraw(): void {}
}

export const SEMAPHORE_KIND: PrimitiveKind<Permits> = {
  name: "Semaphore",
  createLocal: () => new LocalPermits(),
  moveTo(words, at, local) {
    const raw = new RawSemaphore(words, at);
    if (local.hasBeenResized()) raw.addPermits(local.added(), Infinity);
    if (local.held > 0) raw.enter(local.held, Infinity);
    return raw;
  },
  withdraw: (raw, waiter) => raw.withdraw(waiter),
};
