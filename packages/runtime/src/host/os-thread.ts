// Linux lists the threads of a process. That lets any thread see that a worker has stopped, with no help from the
// worker's parent or from an event loop.

import { builtin, isNode } from "./node.js";

let ownId: number | undefined;

function readOwnId(): number {
  try {
    return (isNode() && Number(builtin("fs")!.readlinkSync("/proc/thread-self").split("/").at(-1))) || 0;
  } catch {
    return 0;
  }
}

/** The kernel's id for this thread, or 0 where there is none to be had. */
export function osThreadId(): number {
  return (ownId ??= readOwnId());
}

function isListed(id: number): boolean {
  return builtin("fs")!.statSync(`/proc/self/task/${id}`, { throwIfNoEntry: false }) !== undefined;
}

/** Never true of a thread that still runs. An id that the kernel has given out again only hides a death. */
export function hasOsThreadEnded(id: number): boolean {
  try {
    // Finding this thread shows that the list is still there to be read.
    return id !== 0 && osThreadId() !== 0 && !isListed(id) && isListed(osThreadId());
  } catch {
    return false;
  }
}
