/* Turns what the watcher knows into messages for the command, each once. */
import { findSourceMap } from "node:module";
import type { Use } from "../../../order/cycles.js";
import type { Frame, Nesting, Problem, Take } from "../../protocol.js";
import { wallClock } from "../host.js";
import { WATCH_LIMITS } from "../limits.js";
import { send } from "../outbox.js";
import type { Lock, Request } from "./model.js";
import { placeOf, type RawFrame } from "./traces.js";

const USER_FRAMES = 12;

function userFrames({ trace, awaiters, awaitedBy }: Request): readonly RawFrame[] {
  // A query that starts when it is awaited has no caller, only awaiters.
  for (const stack of [trace, awaiters]) {
    const frames = stack?.frames.filter(({ isLibrary }) => !isLibrary) ?? [];
    if (frames.length > 0) return frames.slice(0, USER_FRAMES);
  }
  // A dependency took it under a lock of its own, so the user's call is the one that took that.
  const holder = awaitedBy[0]?.request;
  return holder ? userFrames(holder) : [];
}

/** The user's frames, after the innermost frame if that is a library's. */
function stackOf(request: Request): readonly RawFrame[] {
  const [innermost] = request.trace.frames;
  return [...(innermost?.isLibrary ? [innermost] : []), ...userFrames(request)];
}

const stacks = new Map<string, readonly Frame[]>();

/** Many orders share few stacks. */
function shared(stack: readonly RawFrame[]): readonly Frame[] {
  const id = stack.map(placeOf).join();
  let frames = stacks.get(id);
  if (!frames) {
    if (stacks.size >= WATCH_LIMITS.places) stacks.clear();
    stacks.set(id, (frames = stack.map(plainFrame)));
  }
  return frames;
}

function plainFrame({ name, file, line, column, isLibrary }: RawFrame): Frame {
  return { name, file, line, column, isLibrary };
}

export function takeOf(request: Request, { lock, mode }: Use<Lock>): Take {
  const { row, madeAt, slots } = lock.source;
  // The project's own constructor tells of the lock from inside itself.
  const maker = madeAt?.frames[row.package === undefined ? 1 : 0];
  const type = row.export === "default" ? (row.package ?? "lock") : row.export;
  return {
    lock: {
      id: lock.id,
      type,
      name: lock.name,
      key: lock.name === undefined ? lock.key : undefined,
      madeAt: maker && shared([maker])[0],
      slots: slots() ?? null,
    },
    mode,
    stack: shared(stackOf(request)),
  };
}

/** Where in the code an order is written. Two takes through one wrapper are told by the calls of the wrapper. */
export function placesOf({ held, wanted }: Nesting): string {
  const differ = held.stack.findIndex(
    (frame, index) => !frame.isLibrary && placeOf(frame) !== placeOf(wanted.stack[index]),
  );
  return [held, wanted]
    .map(({ stack }) =>
      stack
        .slice(0, Math.max(differ, 0) + 1)
        .map(placeOf)
        .join(),
    )
    .join(" > ");
}

const told = new Set<string>();

export function wasTold(id: string): boolean {
  return told.has(id);
}

/** True once for each `id`. */
export function isNews(id: string): boolean {
  if (told.has(id)) return false;
  if (told.size >= WATCH_LIMITS.places) told.clear();
  told.add(id);
  return true;
}

const inlineMaps = new Map<string, string>();
const filesTold = new Set<string>();

export function rememberMap(file: string, url: string): void {
  inlineMaps.set(file, url);
}

/** Sends the source maps that the command needs for these takes and cannot read from the disk. */
export function tellMaps(takes: readonly Take[]): void {
  for (const { file } of takes.flatMap(({ stack, lock }) => (lock.madeAt ? [...stack, lock.madeAt] : stack))) {
    if (filesTold.has(file)) continue;
    filesTold.add(file);
    const url = inlineMaps.get(file) ?? urlOfNodesMap(file);
    if (url !== undefined) send({ type: "map", file, url });
  }
}

function urlOfNodesMap(file: string): string | undefined {
  const payload = findSourceMap(file)?.payload;
  return payload && `data:application/json;base64,${Buffer.from(JSON.stringify(payload)).toString("base64")}`;
}

function takesOf(problem: Problem): Take[] {
  return "legs" in problem
    ? problem.legs.flatMap(({ held, wanted }) => [held, wanted])
    : [...problem.holders, problem.waiter];
}

function idOf(problem: Problem): string {
  const places =
    "legs" in problem ? problem.legs.map(placesOf) : problem.holders.map(({ stack }) => stack.map(placeOf).join());
  return `${problem.kind} ${[...new Set(places)].sort().join(" ")}`;
}

export function report(problem: Problem): void {
  if (!isNews(idOf(problem))) return;
  tellMaps(takesOf(problem));
  send({ type: "problem", problem });
}

const suspicions = new Map<number, string>();
const suspected = new Set<string>();
let suspicionsMade = 0;

/** Reports `problem` after `delay` milliseconds, unless `subject` is cleared first. */
export function suspect(problem: Problem, delay: number, subject: { suspicions: number[] | undefined }): void {
  const problemId = idOf(problem);
  if (told.has(problemId) || suspected.has(problemId)) return;
  const id = suspicionsMade++;
  suspected.add(problemId);
  suspicions.set(id, problemId);
  (subject.suspicions ??= []).push(id);
  tellMaps(takesOf(problem));
  send({ type: "suspicion", id, dueAt: wallClock() + delay, problem });
}

export function clear(subject: { suspicions: number[] | undefined }): void {
  for (const id of subject.suspicions ?? []) {
    suspected.delete(suspicions.get(id) ?? "");
    suspicions.delete(id);
    send({ type: "cleared", id });
  }
  subject.suspicions = undefined;
}
