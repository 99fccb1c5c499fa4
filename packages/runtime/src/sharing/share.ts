import { CORE, Health, type Core } from "../core/core.js";
import { SharedPart } from "../core/shared-part.js";
import { ShareError } from "../errors.js";
import { HOLDS } from "../guards/guard.js";
import { hasSharedMemory } from "../host/blocking.js";
import { LAYOUT, THREAD_BOUND } from "../host/thread.js";
import { weakly } from "../host/weak.js";
import { allocate, type Place, type Slab, type SlabMemory } from "../memory/slab.js";
import { label } from "../order/rank.js";
import { PRIMITIVE, type Primitive } from "../primitives/primitive.js";
import type { RawLock } from "../raw/lock.js";
import { Mode } from "../raw/modes.js";
import type { RecordType } from "../raw/records.js";
import { boardsToPassOn } from "../recovery/board.js";
import { introduceThread } from "../recovery/watch.js";
import { describeClass, EMPTY, encode, formatPath, partsOf, type Encoded } from "../values/codec.js";
import { heapNeededFor, STORE_WORDS } from "../values/store.js";
import { freezeViews } from "../values/views.js";
import { SHARED_KINDS } from "./kinds.js";
import { PARCEL_MARK, type Description, type Parcel, type Shared } from "./parcel.js";
import { replaceIn } from "./tree.js";

interface Handle {
  [CORE]?: Core;
  [PRIMITIVE]?: Primitive;
  [THREAD_BOUND]?: string;
}

/** A value that has been found fit to share. */
type Prepared = number | Encoded | { views: object };

type Draft = { -readonly [Key in keyof Description]?: Description[Key] };

function refuse(path: readonly PropertyKey[], what: string): never {
  throw new ShareError(`Cannot share ${formatPath("value", path)}: it is ${what}.`);
}

function isShareable(value: Handle, path: readonly PropertyKey[]): boolean {
  if (value[THREAD_BOUND]) refuse(path, value[THREAD_BOUND]);
  if (HOLDS in value) refuse(path, "a guard. Share its lock instead");
  if (value[CORE]?.health === Health.Retired) refuse(path, "a lock that intoInner() has retired");
  return (value[CORE] ?? value[PRIMITIVE]) !== undefined;
}

/** A structured clone would turn a lock inside an instance of a class into an empty object, without a word. */
function refuseHiddenLocks(instance: object, path: readonly PropertyKey[], seen: Set<object>): undefined {
  if (ArrayBuffer.isView(instance) || seen.has(instance)) return;
  seen.add(instance);
  replaceIn(
    { ...instance },
    (value, inner) => {
      if (!isShareable(value, [...path, ...inner])) return undefined;
      return refuse([...path, ...inner], `a lock inside ${describeClass(instance)}. Put it in a record or an array`);
    },
    (other, inner) => refuseHiddenLocks(other, [...path, ...inner], seen),
  );
}

function prepareValue(core: Core, value: unknown): Prepared {
  if (typeof value === "number") return value;
  const views = freezeViews(value);
  return views ? { views } : encode(value, label(core), core.maxBytes);
}

function isViews(prepared: Prepared): prepared is { views: object } {
  return typeof prepared === "object" && "views" in prepared;
}

/** What a holder has assigned stays unpublished, unless the value before it could not stand in its place. */
function prepare(core: Core): Prepared {
  const latest = prepareValue(core, core.hasDraft ? core.draft : core.value);
  if (!core.hasDraft || isViews(latest)) return latest;
  try {
    const published = prepareValue(core, core.value);
    return isViews(published) ? latest : published;
  } catch {
    return latest;
  }
}

/** Moves a lock into shared memory as it is: held or not, poisoned or not. No other thread can see it yet. */
function moveToSharedMemory(core: Core, prepared: Prepared): void {
  const type = SHARED_KINDS.get(core.kind.name)!.type as RecordType<RawLock>;
  const hasStore = !isViews(prepared);
  const place = hasStore ? allocate(type, STORE_WORDS, heapNeededFor(core.maxBytes)) : allocate(type);
  const shared = new SharedPart(place, type, hasStore);
  const { raw, store } = shared;

  if (typeof prepared === "number") store!.publishNumber(prepared);
  else if (hasStore) store!.publish(store!.stage(prepared, label(core), core.maxBytes));
  // A writer keeps the object that it may be halfway through changing.
  if (hasStore && core.ownerMode === Mode.Write && !core.hasDraft && core.value !== EMPTY) {
    core.setDraft(core.value);
    store!.draftParts = partsOf(core.value);
  }
  if (!hasStore) core.takeDraft();
  core.value = hasStore ? undefined : prepared.views;

  if (core.ownerMode) raw.enter(core.ownerMode);
  if (core.readers > 0) raw.enter(Mode.Read);
  if (core.health === Health.Poisoned) raw.setPoisoned(true);
  core.health = Health.Healthy;
  shared.attachTo(core);
  place.slab.handles.set(place.at, weakly(core.handle));
  // A task that waits must now listen to other threads too.
  core.queue?.poke();
}

function describe(handle: Handle, into: Draft, memories: Map<Slab, SlabMemory>): void {
  const core = handle[CORE];
  const primitive = handle[PRIMITIVE];
  if (primitive && !primitive.place) {
    const place = allocate(SHARED_KINDS.get(primitive.kind.name)!.type);
    primitive.moveTo(place);
    place.slab.handles.set(place.at, weakly(handle));
  }
  const { slab, at }: Place = core ? core.shared!.place : primitive!.place!;
  if (!memories.has(slab)) memories.set(slab, { id: slab.id, buffer: slab.buffer, heap: slab.heap });

  into.kind = (core ?? primitive!).kind.name;
  into.name = (core ?? primitive!).name;
  into.slab = memories.get(slab)!;
  into.at = at;
  if (core) {
    into.id = core.id as number;
    into.level = core.level;
    into.poison = core.poisons;
    into.maxBytes = core.maxBytes;
    into.views = core.value;
  } else into.size = primitive!.size;
}

/**
 * Turns a lock, or records and arrays that hold locks among other things, into something that `postMessage` and
 * `workerData` can carry. If any value cannot cross threads it throws `ShareError`, and no lock is changed.
 */
export function share<T>(value: T): Shared<T> {
  if (!hasSharedMemory()) {
    throw new ShareError(
      "Sharing locks needs SharedArrayBuffer, which a page only has when it is cross-origin isolated. Serve it with " +
        "the headers Cross-Origin-Opener-Policy: same-origin (COOP) and Cross-Origin-Embedder-Policy: require-corp (COEP).",
    );
  }
  const descriptions = new Map<Handle, Draft>();
  const newcomers: [Core, Prepared][] = [];
  const instances = new Set<object>();
  const content = replaceIn(
    value,
    (handle: Handle, path) => {
      if (!isShareable(handle, path)) return undefined;
      let description = descriptions.get(handle);
      if (!description) {
        descriptions.set(handle, (description = {}));
        const core = handle[CORE];
        if (core && !core.shared) newcomers.push([core, prepare(core)]);
      }
      return description;
    },
    (instance, path) => refuseHiddenLocks(instance, path, instances),
  );

  introduceThread();
  for (const [core, prepared] of newcomers) moveToSharedMemory(core, prepared);
  const memories = new Map<Slab, SlabMemory>();
  for (const [handle, description] of descriptions) describe(handle, description, memories);
  const locks = [...descriptions.values()] as Description[];
  return { madeBy: PARCEL_MARK, layout: LAYOUT, content, locks, boards: boardsToPassOn() } satisfies Parcel as never;
}
