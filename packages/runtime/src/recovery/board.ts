// A blocked thread gets no events, and one that is still starting has nowhere to get them. So deaths are also written
// in shared memory, on boards that a worker inherits and that travel with what `share` makes. That covers locks that
// the watcher never had, or has dropped. Only the thread that made a board writes on it.
//
//   [ how many deaths there have been | a ring of the latest thread ids ]

import { hasSharedMemory } from "../host/blocking.js";
import { perThread, thread } from "../host/thread.js";

const COUNT = 0;
const RING = 1;
const RING_WORDS = 1023;

/** What crosses threads. */
export interface Board {
  readonly writer: number;
  readonly words: Int32Array;
}

const boards = perThread("boards", () => ({
  own: undefined as Board | undefined,
  others: new Map<number, { board: Board; read: number }>(),
}));

export function hasOwnBoard(): boolean {
  return boards.own !== undefined;
}

export function openOwnBoard(deadSoFar: Iterable<number>): void {
  if (boards.own || !hasSharedMemory()) return;
  boards.own = { writer: thread.id, words: new Int32Array(new SharedArrayBuffer(4 * (RING + RING_WORDS))) };
  for (const id of deadSoFar) postDeath(id);
}

export function postDeath(id: number): void {
  if (!boards.own) return;
  const { words } = boards.own;
  const count = Atomics.load(words, COUNT);
  Atomics.store(words, RING + (count % RING_WORDS), id);
  Atomics.store(words, COUNT, count + 1);
}

/** The deaths that have been posted since the last call. */
export function readBoards(): number[] {
  const died: number[] = [];
  for (const place of boards.others.values()) {
    const { words } = place.board;
    const count = Atomics.load(words, COUNT);
    for (let number = Math.max(place.read, count - RING_WORDS); number < count; number++) {
      died.push(Atomics.load(words, RING + (number % RING_WORDS)));
    }
    place.read = count;
  }
  return died;
}

/** This thread's board, and the first that it was given, which is usually the main thread's. */
export function boardsToPassOn(): Board[] {
  const [first] = boards.others.values();
  return [first?.board, boards.own].filter((board) => board !== undefined);
}

export function followBoard(board: Board): void {
  if (board.writer !== thread.id && !boards.others.has(board.writer))
    boards.others.set(board.writer, { board, read: 0 });
}

export function dropBoardOf(writer: number): void {
  boards.others.delete(writer);
}
