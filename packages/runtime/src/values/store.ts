// A value in shared memory. A new one is written beside the old, and one store to the head switches over, so a thread
// that dies while publishing leaves the last value whole. The lock orders all access: nothing here excludes anyone.
//
//   head [ format | side ] | two sides: offset, capacity, length | (padding) | a number | a count of changes

import { ShareError } from "../errors.js";
import { allocateHeap, HEAP_UNIT, type Slab } from "../memory/slab.js";
import { decode, NOTHING, NUMBER, partsOf, toBytes, type Encoded } from "./codec.js";

const SIDES = 1;
const OFFSET = 0;
const CAPACITY = 1;
const LENGTH = 2;
const SIDE_WORDS = 3;
const FLOATS = SIDES + 2 * SIDE_WORDS;

export const STORE_WORDS = FLOATS + 5;

const NUMBER_HEAD = NUMBER << 1;

const NO_PARTS: readonly object[] = [];

const SMALLEST_UNITS = 8;

/** No string, and so no value, is longer than this in V8. */
const LARGEST_BYTES = 2 ** 29;

function largestUnits(maxBytes: number): number {
  return Math.ceil(Math.min(maxBytes, LARGEST_BYTES) / HEAP_UNIT);
}

/** The most heap that a value can ever take: two sides, each outgrowing blocks that add up to its largest. */
export function heapNeededFor(maxBytes: number): number {
  return 4 * largestUnits(maxBytes) * HEAP_UNIT;
}

export class ValueStore {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  private readonly numberAt: number;

  /** Readers share one frozen copy until the value changes. */
  private frozen: unknown = undefined;
  private frozenVersion = -1;

  /** The records and arrays that were decoded for the writer, as opposed to those that it has put in. */
  draftParts: readonly object[] = NO_PARTS;

  constructor(
    private readonly slab: Slab,
    private readonly at: number,
  ) {
    this.words = slab.words;
    this.floats = slab.floats;
    this.numberAt = (at + FLOATS + 1) >> 1;
  }

  holdsNumber(): boolean {
    return this.words[this.at]! === NUMBER_HEAD;
  }

  /** Safe without the lock, and once it is false so is reading a value that is never replaced. */
  isEmpty(): boolean {
    return Atomics.load(this.words, this.at) >> 1 === NOTHING;
  }

  readNumber(): number {
    return this.floats[this.numberAt]!;
  }

  /** A copy that nobody else has. */
  read(): unknown {
    if (this.holdsNumber()) return this.readNumber();
    const head = this.words[this.at]!;
    const side = this.side(head & 1);
    return decode(head >> 1, this.view(side, this.words[side + LENGTH]!));
  }

  /** A copy for a writer to change. */
  readDraft(): unknown {
    const draft = this.read();
    this.draftParts = partsOf(draft);
    return draft;
  }

  readFrozen(): unknown {
    if (this.holdsNumber()) return this.readNumber();
    const version = this.floats[this.numberAt + 1]!;
    if (version !== this.frozenVersion) {
      this.frozen = this.read();
      partsOf(this.frozen).forEach(Object.freeze);
      this.frozenVersion = version;
    }
    return this.frozen;
  }

  /** A thread is never stopped inside one store, so a number needs no second copy. */
  publishNumber(value: number): void {
    this.floats[this.numberAt] = value;
    if (!this.holdsNumber()) Atomics.store(this.words, this.at, NUMBER_HEAD);
  }

  /** Writes a value where no reader looks. Returns the head that `publish` needs to make it current. */
  stage({ format, text }: Encoded, label: string, maxBytes: number): number {
    const bytes = toBytes(text);
    const spare = (this.words[this.at]! & 1) ^ 1;
    const side = this.side(spare);
    if (bytes.length > this.words[side + CAPACITY]! * HEAP_UNIT) this.enlarge(side, bytes.length, label, maxBytes);
    this.view(side, bytes.length).set(bytes);
    this.words[side + LENGTH] = bytes.length;
    return (format << 1) | spare;
  }

  publish(head: number): void {
    this.draftParts = NO_PARTS;
    this.floats[this.numberAt + 1]!++;
    Atomics.store(this.words, this.at, head);
  }

  private side(number: number): number {
    return this.at + SIDES + number * SIDE_WORDS;
  }

  private view(side: number, length: number): Uint8Array {
    return new Uint8Array(this.slab.heap!, this.words[side + OFFSET]! * HEAP_UNIT, length);
  }

  private enlarge(side: number, bytes: number, label: string, maxBytes: number): void {
    let units = largestUnits(maxBytes);
    while (units >> 1 >= Math.max(bytes / HEAP_UNIT, SMALLEST_UNITS)) units >>= 1;
    try {
      // In this order, a death in between leaves the new block with the old, smaller capacity.
      this.words[side + OFFSET] = allocateHeap(this.slab, units);
      this.words[side + CAPACITY] = units;
    } catch (error) {
      throw new ShareError(`There is no shared memory left for the value of ${label}.`, { cause: error });
    }
  }
}
