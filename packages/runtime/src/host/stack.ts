/** Holds that nest this deep are taken for a recursion, which may be running away. */
const RECURSION_DEPTH = 8;
/** 64 KB. V8 needs 40 KB of stack to compile a function, and a release may be the first call of some. */
const ROOM_IN_WORDS = 8192;

let filler: unknown[] | undefined;
let checkedDepth = 0;

/** Overflows the stack now, before anything is taken, if there might be no room left to release. */
export function checkStackRoom(depth: number): void {
  if (depth >= RECURSION_DEPTH && depth <= checkedDepth) return;
  checkedDepth = 0;
  if (depth < RECURSION_DEPTH) return;
  Reflect.apply(() => {}, undefined, (filler ??= new Array<unknown>(ROOM_IN_WORDS)));
  checkedDepth = depth;
}
