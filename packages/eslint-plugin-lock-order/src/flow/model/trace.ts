/* What following a function leaves behind: a list of what happened, with no verdict on any of it. */
import type { Fn, Site, Variable } from "../../lowering/ir.js";
import type { Value } from "../../values/model/value.js";
import type { Exit, Frame, Hold, LiveWait } from "./state.js";
import type {
  AcquisitionRecord,
  BlindSpot,
  Defect,
  Held,
  Nesting,
  Question,
  Release,
  Summary,
  Wait,
} from "./summary.js";

/** Work that has been started but not awaited. Its waits hold up only those who await it. */
export interface Task {
  readonly id: string;
  readonly parent: Task | undefined;
  readonly site: Site;
  /** `work` can outlive a lock; a promise that is settled from outside is `other`. */
  readonly kind: "acquisition" | "work" | "generator" | "other";
  /** Held by its starter when it began. */
  readonly outer: readonly Hold[];
  readonly starterHadAwaited: boolean;
  readonly waits: Map<string, LiveWait>;
  /** What its awaiter may come to hold, by id. */
  readonly holds: Map<string, Hold>;
}

/** What ends while a hold is still there: its function, its task, a turn of its loop, or the callback that has its releaser. */
type Ending = "function" | "task" | "turn" | "callback";

interface Events {
  /** `calls` lead to it, innermost first, through wrappers. */
  acquire: { record: AcquisitionRecord; calls: readonly Site[]; holds: readonly Hold[] };
  /** A loop has come round to an acquisition whose last hold is still there. */
  retake: { earlier: Hold; hold: Hold; isAnotherLock: boolean };
  /** The function's caller waits too. */
  wait: { wait: Wait };
  /** `live` is waited for in `task`, with `hold` and `others` held. */
  nest: {
    hold: Hold;
    live: LiveWait;
    others: readonly Hold[];
    task: Task | undefined;
    why: "awaited" | "offered" | "repeated" | "released by the waiter";
  };
  /** A callee's nesting, with this call's arguments. */
  bind: { nesting: Nesting; task: Task | undefined };
  compare: { values: readonly Value[]; isSort: boolean };

  release: { hold: Hold; frame: Frame };
  /** `hold` had ended before. */
  "release again": { hold: Hold; frame: Frame; site: Site; through: "result" | "lock" };
  /** Of a lock that the flow does not hold. */
  "release unheld": { release: Release; site: Site };
  /** Other code can release the hold from now on. */
  "hand on": { hold: Hold };
  /** One more piece of code releases a hold that was handed on. */
  "release handed on": { id: string };
  store: { name: string };
  /** The holds of this origin can no longer be told apart. */
  blur: { origin: string };
  leave: { hold: Hold; how: Exit["how"] | "race"; at: Site; ending: Ending; isReleasedOtherwise?: boolean };

  start: { task: Task };
  /** A wrapper gives the acquisition to its caller at `site`. */
  "pass up": { task: Task; site: Site };
  /** Awaited `by` a task, or by the function itself, under `gates`. */
  join: { task: Task; by: Task | undefined; gates: readonly Held[] };
  /** Put where it may be awaited. */
  keep: { task: Task };
  pause: { how: "await" | "yield"; frame: Frame; holds: readonly Hold[]; site: Site };
  /** A `finally` or a disposal released `hold` as `tasks` were being returned. */
  "return past": { hold: Hold; tasks: readonly Task[]; site: Site };

  /** What is wrong on sight, whatever else the flow does. */
  misuse: { defect: Defect; hold?: Hold | undefined };
  "lose sight": { spot: BlindSpot };
  write: { name: string };
  ask: { question: Question; parameter: Variable };
  call: { callee: Fn; isDirect: boolean; gates: readonly Held[]; task: Task | undefined };
  inline: { fn: Fn };
  specialise: { summary: Summary };
  /** A call was passed over as one that may reject and does not throw. */
  assume: object;
  skip: { what: string };
}

export type EventOf<Kind extends keyof Events> = { readonly kind: Kind } & Readonly<Events[Kind]>;
export type Event = { [Kind in keyof Events]: EventOf<Kind> }[keyof Events];

export interface Trace {
  readonly fn: Fn;
  readonly events: readonly Event[];
  readonly exits: readonly Exit[];
  readonly returnsPromise: boolean;
}

export function eventsOf<Kind extends Event["kind"]>({ events }: Pick<Trace, "events">, kind: Kind): EventOf<Kind>[] {
  return events.filter((event) => event.kind === kind) as unknown as EventOf<Kind>[];
}

/** A trace as it is being written. One with a `parent` is for a trial run, which must leave no mark on the real one. */
export class Recorder {
  readonly events: Event[] = [];
  readonly #released = new Set<string>();
  readonly #written = new Set<string>();
  readonly #handedOn = new Map<string, Hold>();

  constructor(readonly parent?: Recorder) {}

  record(event: Event): void {
    this.events.push(event);
    if (event.kind === "release") this.#released.add(event.hold.id).add(event.hold.origin);
    else if (event.kind === "write") this.#written.add(event.name);
    else if (event.kind === "hand on") this.#handedOn.set(event.hold.id, event.hold);
  }

  /** Whether some path so far has released the hold of this id or origin. */
  hasReleased(id: string): boolean {
    return this.#released.has(id) || (this.parent?.hasReleased(id) ?? false);
  }

  hasWritten(name: string): boolean {
    return this.#written.has(name) || (this.parent?.hasWritten(name) ?? false);
  }

  get handedOn(): ReadonlyMap<string, Hold> {
    return this.parent?.handedOn ?? this.#handedOn;
  }
}
