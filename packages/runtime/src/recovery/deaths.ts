// What this thread knows of deaths, and what it does about them.

import { hasOsThreadEnded } from "../host/os-thread.js";
import { perThread, thread } from "../host/thread.js";
import { knownSlabs, recoverSlab, type Slab } from "../memory/slab.js";
import { deaths } from "../waiting/deaths.js";
import { dropBoardOf, followBoard, openOwnBoard, postDeath, readBoards, type Board } from "./board.js";

/** The kernel is asked about a slab's threads no more often than this, since a try may fail in a tight loop. */
const ROLL_CALL_MS = 20;

const dead = perThread("dead", () => new Set<number>());

const isDead = (id: number): boolean => dead.has(id);

function recoverIfUsedByTheDead(slab: Slab): void {
  const gone = slab.roster.users().filter(({ id }) => isDead(id));
  if (gone.length > 0 || !slab.roster.isComplete) recoverSlab(slab, isDead);
  // A thread that frees its own holds may yet take more, so it stays on the list for others to find.
  for (const user of gone) if (user.id !== thread.id) user.strikeOff();
}

/** Frees what threads left in all the memory that this thread has. Returns whether any of the deaths was news. */
export function recoverFrom(threads: readonly number[]): boolean {
  const news = threads.filter((id) => !isDead(id));
  if (news.length === 0) return false;
  for (const id of news) {
    dead.add(id);
    // Others must not take this thread for stopped on its own word.
    if (id !== thread.id) postDeath(id);
    dropBoardOf(id);
  }
  knownSlabs().forEach(recoverIfUsedByTheDead);
  return true;
}

function callRoll(slab: Slab | undefined): boolean {
  if (!slab || Math.abs(Date.now() - slab.lookedAt) < ROLL_CALL_MS) return false;
  slab.lookedAt = Date.now();
  const ended = slab.roster.users().filter(({ id, osId }) => id !== thread.id && hasOsThreadEnded(osId));
  return recoverFrom(ended.map(({ id }) => id));
}

/** Memory that was on its way here when a thread died may have been seen by nobody else. */
export function joinSlab(slab: Slab): void {
  // Recovery writes to the slab too, and this thread may die in it.
  slab.roster.enrol();
  if (!callRoll(slab) && dead.size > 0) recoverIfUsedByTheDead(slab);
}

/** Has this thread write down the deaths that it learns of, for threads that cannot hear of them. */
export function keepBoard(): void {
  openOwnBoard(dead);
}

export function followBoards(boards: readonly Board[]): void {
  boards.forEach(followBoard);
  recoverFrom(readBoards());
  for (const { writer } of boards) if (isDead(writer)) dropBoardOf(writer);
}

/** Lets every wait of this thread use the boards and the rosters. */
export function postLookouts(): void {
  if (deaths.lookouts.has("boards")) return;
  const readNews = (): boolean => recoverFrom(readBoards());
  deaths.lookouts.set("boards", readNews).set("roster", callRoll);
  deaths.isDeclaredDead = () => {
    readNews();
    return isDead(thread.id);
  };
}
