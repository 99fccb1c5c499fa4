import { isObject, show } from "../arguments.js";
import { CORE, type Core } from "../core/core.js";
import { SharedPart } from "../core/shared-part.js";
import { ShareError } from "../errors.js";
import { LAYOUT } from "../host/thread.js";
import { weakly } from "../host/weak.js";
import { holdsRecord, knownSlab, openSlab, type Slab, type SlabMemory } from "../memory/slab.js";
import { PRIMITIVE, type Primitive } from "../primitives/primitive.js";
import type { RawLock } from "../raw/lock.js";
import type { RecordType } from "../raw/records.js";
import { followBoards, joinSlab } from "../recovery/deaths.js";
import { introduceThread } from "../recovery/watch.js";
import { freezeViews, isSharedMemory } from "../values/views.js";
import { SHARED_KINDS } from "./kinds.js";
import { PARCEL_MARK, type Description, type Parcel, type Shared } from "./parcel.js";
import { replaceIn } from "./tree.js";

function damaged(): ShareError {
  return new ShareError(
    "attach() was given a damaged result of share(). It must travel by postMessage or workerData within one process, " +
      "never as JSON.",
  );
}

function readParcel(shared: unknown): Parcel {
  if (!isObject(shared) || shared.madeBy !== PARCEL_MARK) {
    throw new ShareError(`attach() needs what share() made, not ${show(shared)}. Send share(locks) to this thread.`);
  }
  if (shared.layout !== LAYOUT) {
    throw new ShareError(
      `These locks were shared in layout ${show(shared.layout)}, but this copy of @lock-order/runtime knows layout ` +
        `${LAYOUT}. Use the same version on every thread. The first release has layout 1.`,
    );
  }
  if (!Array.isArray(shared.locks)) throw damaged();
  return shared as unknown as Parcel;
}

function slabOf(memory: SlabMemory | undefined): Slab {
  if (!isSharedMemory(memory?.buffer)) throw damaged();
  let slab = knownSlab(memory!.id);
  if (!slab) joinSlab((slab = openSlab(memory!)));
  return slab;
}

function handleOf(description: Description): object {
  const slab = slabOf(description?.slab);
  const { at } = description;
  const kind = SHARED_KINDS.get(description.kind);
  if (!kind || !holdsRecord(slab, at, kind.type)) throw damaged();
  const known = slab.handles.get(at)?.deref();
  if (known) return known;

  const handle: { [CORE]?: Core; [PRIMITIVE]?: Primitive } = kind.create(description);
  const core = handle[CORE];
  if (core) {
    core.id = description.id!;
    core.value = description.views === undefined ? undefined : freezeViews(description.views);
    new SharedPart({ slab, at }, kind.type as RecordType<RawLock>, description.views === undefined).attachTo(core);
  } else handle[PRIMITIVE]!.moveTo({ slab, at });
  slab.handles.set(at, weakly(handle));
  return handle;
}

/** Turns what `share` made back into locks, with their types. A lock that is attached twice is the same object. */
export function attach<T>(shared: Shared<T>): T {
  const { content, locks, boards = [] } = readParcel(shared);
  introduceThread();
  const handles = new Map<object, object>(locks.map((description) => [description, handleOf(description)]));
  followBoards(boards.filter(({ words }) => isSharedMemory(words)));
  return replaceIn(content, (value) => handles.get(value)) as T;
}
