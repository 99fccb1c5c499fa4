// Shared memory comes in slabs of many locks, because each SharedArrayBuffer is dear to hold and to clone. Only the
// thread that made a slab allocates records in it, and nothing is reused: a slab goes when no thread refers to it.
//
//   words  [ roster | top of the heap | header, record | header, record | ... | 0 ]     header = size << 8 | tag
//   heap   the bytes of encoded values. It grows on demand, within address space set aside for the worst case.

import { perThread, uniqueId } from "../host/thread.js";
import { weakly } from "../host/weak.js";
import { RECORD_TYPES, type RecordType } from "../raw/records.js";
import type { IsDead } from "../raw/word.js";
import { Roster, ROSTER_BYTES } from "./roster.js";

const HEAP_TOP = ROSTER_BYTES / 4;
const FIRST_HEADER = HEAP_TOP + 1;
const TAG_BITS = 8;

/** Slabs double in size up to this, so that a program with few locks pays little. */
const FIRST_SLAB_WORDS = 1024;
const LARGEST_SLAB_WORDS = 32768;
const HEAP_BYTES_PER_WORD = 8192;

/** Growing is a system call, so the heap takes this many bytes more than it needs. */
const HEAP_STEP = 16 * 1024;

/** Heap offsets are counted in units of this many bytes, so that they fit a word. */
export const HEAP_UNIT = 8;

/** The part of a slab that crosses threads. */
export interface SlabMemory {
  readonly id: number;
  readonly buffer: SharedArrayBuffer;
  readonly heap: SharedArrayBuffer | undefined;
}

export interface Slab extends SlabMemory {
  readonly words: Int32Array;
  readonly floats: Float64Array;
  readonly roster: Roster;
  /** When this thread last asked the kernel about those on the roster. */
  lookedAt: number;
  /** This thread's object for each record, by position, so that a lock attached twice is one lock. */
  readonly handles: Map<number, WeakRef<object>>;
}

export interface Place {
  readonly slab: Slab;
  readonly at: number;
}

/** A slab that this thread is filling. */
interface Supply {
  readonly slab: Slab;
  nextHeader: number;
  heapLeft: number;
}

const slabs = perThread("slabs", () => ({
  known: new Map<number, WeakRef<Slab>>(),
  pruneAt: 16,
  // Records without a value are kept apart, so that their slabs set no address space aside.
  supplies: { withHeap: undefined as Supply | undefined, bare: undefined as Supply | undefined },
}));

export function knownSlab(id: number): Slab | undefined {
  return slabs.known.get(id)?.deref();
}

export function knownSlabs(): Slab[] {
  for (const [id, slab] of slabs.known) if (!slab.deref()) slabs.known.delete(id);
  slabs.pruneAt = 16 + 2 * slabs.known.size;
  return Array.from(slabs.known.values(), (slab) => slab.deref()!);
}

export function openSlab({ id, buffer, heap }: SlabMemory): Slab {
  const [words, floats, roster] = [new Int32Array(buffer), new Float64Array(buffer), new Roster(buffer)];
  const slab = { id, buffer, heap, words, floats, roster, lookedAt: -Infinity, handles: new Map() };
  if (slabs.known.size >= slabs.pruneAt) knownSlabs();
  slabs.known.set(id, weakly(slab));
  return slab;
}

function createHeap(bytes: number): SharedArrayBuffer {
  const heap = new SharedArrayBuffer(0, { maxByteLength: bytes });
  return heap.growable ? heap : new SharedArrayBuffer(bytes);
}

function startSlab(previous: Supply | undefined, heapBytes: number): Supply {
  const size = Math.min(previous ? previous.slab.words.length * 2 : FIRST_SLAB_WORDS, LARGEST_SLAB_WORDS);
  const heapLeft = heapBytes && Math.max(size * HEAP_BYTES_PER_WORD, heapBytes);
  const heap = heapLeft ? createHeap(heapLeft) : undefined;
  const slab = openSlab({ id: uniqueId(), buffer: new SharedArrayBuffer(size * 4), heap });
  slab.roster.enrol();
  return { slab, nextHeader: FIRST_HEADER, heapLeft };
}

/** Makes a record, with `extraWords` after it, that may come to need `heapBytes` of its slab's heap. */
export function allocate(type: RecordType, extraWords = 0, heapBytes = 0): Place {
  const size = 1 + type.size + extraWords;
  const kind = heapBytes > 0 ? "withHeap" : "bare";
  let supply = slabs.supplies[kind];
  if (!supply || supply.nextHeader + size >= supply.slab.words.length || heapBytes > supply.heapLeft) {
    supply = slabs.supplies[kind] = startSlab(supply, heapBytes);
  }
  const { slab, nextHeader } = supply;
  supply.nextHeader += size;
  supply.heapLeft -= heapBytes;
  Atomics.store(slab.words, nextHeader, (size << TAG_BITS) | type.tag);
  return { slab, at: nextHeader + 1 };
}

/** Takes heap space, from any thread. Returns its offset in units. */
export function allocateHeap({ words, heap }: Slab, units: number): number {
  for (;;) {
    const top = Atomics.load(words, HEAP_TOP);
    const end = (top + units) * HEAP_UNIT;
    try {
      if (heap!.byteLength < end) heap!.grow(Math.max(end, Math.min(end + HEAP_STEP, heap!.maxByteLength)));
    } catch (error) {
      // Growing fails if another thread has just grown it further.
      if (heap!.byteLength < end) throw error;
    }
    if (Atomics.compareExchange(words, HEAP_TOP, top, top + units) === top) return top;
  }
}

export function holdsRecord({ words }: Slab, at: number, type: RecordType): boolean {
  return ((words[at - 1] ?? 0) & (2 ** TAG_BITS - 1)) === type.tag;
}

/** Undoes whatever dead threads left in a slab. */
export function recoverSlab(slab: Slab, isDead: IsDead): void {
  const types: RecordType[] = Object.values(RECORD_TYPES);
  for (let index = FIRST_HEADER, header; (header = Atomics.load(slab.words, index)); index += header >>> TAG_BITS) {
    const type = types.find((candidate) => holdsRecord(slab, index + 1, candidate))!;
    new type.Raw(slab.words, index + 1).recover(isDead);
  }
}
