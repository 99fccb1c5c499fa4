/*
 * A lock, limiter or pool, described as data. The built-in rows and the user's have one form.
 *
 * A library often shows one lock through several objects. Each is a `Face`: the lock itself, or one of its row's
 * `parts`. Awaiting an object counts as calling its `then`. So for `await db("books").first()`:
 *
 *     db               the lock           gives: { "()": "query" }
 *     db("books")      its part "query"   gives: { "*()": "query", "transacting()": null }
 *     await            that part's        acquire: { then: { hold: "none" } }
 */

export type Mode = "read" | "write" | "upgradable";

export type Position = number | "last";

/** Something that a call is given. An `option` with no `argument` is looked for in every argument. */
export interface Input {
  readonly argument?: Position;
  /** A property of an options object, or a path such as `"pool.max"`. */
  readonly option?: string;
}

/** Holds if the input is given and is truthy, or is one of the values in `is`. With no input it always holds. */
export interface Condition extends Input {
  /** A string that ends in `*` stands for any that begins like it. */
  readonly is?: readonly (string | number | boolean | null)[];
  /** It holds if the input is an array. */
  readonly isList?: boolean;
}

/** What options change about an acquisition. */
export interface Effects {
  /** It can fail, as with a timeout. */
  readonly canFail?: boolean;
  /** It does not wait for a taken lock, but gives something `"falsy"`, or `"throws"`. `false` makes it wait again. */
  readonly refuses?: "falsy" | "throws" | false;
  readonly mode?: Mode;
  /** It needs no slot, as a query that is given its transaction. */
  readonly skips?: boolean;
  /** It needs a slot even inside an ambient transaction. */
  readonly leavesAmbient?: boolean;
  /** For messages: what becomes of a wait that cannot end, as in "fails after 60 seconds". */
  readonly whenFull?: string;
}

/** Of the rules that hold, later ones win. */
export interface Rule extends Condition, Effects {}

/** The number of slots: `slots` if the condition holds, or without `slots` the input itself, if it is a number. */
export interface Capacity extends Condition {
  readonly slots?: number | "unbounded";
  /** The option that gives the number if the condition holds. */
  readonly slotsAt?: string;
}

/** One way to take a lock. */
export interface Acquisition {
  /**
   * How the hold ends: the result is called (`releaser`), a method of the result is called (`guard`), a method of
   * the lock is called (`manual`), the callback settles (`callback`), the callback calls its parameter
   * (`callback-releaser`) or a method of it (`callback-guard`), or by itself (`none`).
   */
  readonly hold: "releaser" | "guard" | "manual" | "callback" | "callback-releaser" | "callback-guard" | "none";
  /** `"write"` unless given. */
  readonly mode?: Mode;
  /** It returns the hold itself, not a promise of it, and so blocks the thread if it waits. */
  readonly sync?: boolean;
  /** It returns something falsy instead of waiting. */
  readonly try?: boolean;
  /** The position of the argument that names the lock, for an object that holds many. */
  readonly key?: number;
  /** The lock is this argument, rather than the object whose method is called. */
  readonly on?: number;
  /** The position of the argument that says how many slots it takes. */
  readonly weight?: number;
  /** It waits until every slot is free. */
  readonly drains?: boolean;
  /** Where the callback, or a list of them, is. A `"worker"` was given earlier. By default, the first function. */
  readonly callback?: Position | "worker";
  /** The form that it takes instead when it is also given a function. */
  readonly withCallback?: Acquisition;
  /** Where the releaser or guard is in the list that it gives, or among the callback's parameters. */
  readonly handleAt?: readonly number[];
  /** It gives no promise, so awaiting it waits for nothing. */
  readonly givesNoPromise?: boolean;
  /** A callback that declares exactly this many parameters must call the last of them, or throw, to release. */
  readonly doneIfDeclares?: number;
  /** The position of a function that is called once the hold has ended. With one, it gives no promise. */
  readonly completion?: number;
  /** The lock stays held if the callback returns no promise. */
  readonly needsPromise?: boolean;
  /** If the callback returns a list, each of its items is awaited. */
  readonly awaitsList?: boolean;
  /** The guard holds nothing until it is used. These methods of it start it, and are trusted not to fail. */
  readonly startsOn?: readonly string[];
  /** Rules for this call alone, applied after the row's `whenCalled`. */
  readonly when?: readonly Rule[];
}

/** A part, with what the call that gives it adds. */
export interface Gift {
  readonly part: string;
  /** The position of the argument that names which of many locks it is. */
  readonly key?: number;
  /** The position of the function that the part runs under the lock. */
  readonly worker?: number;
  /** The call makes another lock, and its arguments are the constructor's. */
  readonly isNew?: boolean;
  /** It gives nothing of the lock if it is given this. */
  readonly unless?: Input;
}

/** One of the objects through which a lock is used. */
export interface Face {
  /** By method name; `"()"` when the object itself is called, and `then` when it is awaited. */
  readonly acquire?: Readonly<Record<string, Acquisition>>;
  /** Methods that release the lock. */
  readonly release?: readonly string[];
  /** Methods or properties that tell whether the lock is held. */
  readonly isHeld?: readonly string[];
  /**
   * Which part a property (`"name"`) or a call (`"name()"`, `"()"`) gives: `"self"` is the lock itself, and `null`
   * nothing of it. `*` stands for any other name.
   */
  readonly gives?: Readonly<Record<string, string | Gift | null>>;
  /** Other names under which the package exports it, or its type. */
  readonly alsoExportedAs?: readonly string[];
  /** Rules on the arguments of every acquisition through this object. */
  readonly whenCalled?: readonly Rule[];
}

/** A context that the library finds by itself, once the project `calls` some function or `imports` some module. */
export interface Ambient extends Condition {
  readonly calls?: string;
  readonly imports?: string;
  /** The lock is then `reentrant`, or its queries have `joined` the transaction whose callback they are in. */
  readonly makes: "reentrant" | "joined";
}

/** A lock class, described as data. `settings["lock-order"].locks` takes rows of this form. */
export interface LockRow extends Face {
  /** The package that it is imported from, or `"globalThis"`. Without one, the row is for any class called `export`. */
  readonly package?: string;
  /** The class or factory function; `"default"` for a default export. */
  readonly export: string;
  readonly acquire: Readonly<Record<string, Acquisition>>;
  readonly parts?: Readonly<Record<string, Face>>;
  /** The guard of a `"pool"` or a `"database"` is a connection: code that is passed one uses it, and does not own it. */
  readonly kind?: "lock" | "limiter" | "pool" | "database";
  /** The export is the lock itself, and not its class. Rows that give the same name here describe one lock. */
  readonly instance?: string;
  /** Locks that are made with the same name are one lock. */
  readonly namedBy?: Input & { readonly default?: string };
  /** The export is known by its name wherever it is imported from, as generated code is. */
  readonly isGenerated?: boolean;
  /** Methods that no other library has: an unknown object on which one is called is such a lock. */
  readonly knownBy?: readonly string[];

  /** Methods of a guard that release it, or chains such as `"commit().execute"`. Disposal always does. */
  readonly guardRelease?: readonly string[];
  /** Methods or properties of a guard that tell whether it has been released. */
  readonly isReleased?: readonly string[];
  /** Methods of a guard that give it to another guard, which they return. */
  readonly guardRenewal?: readonly string[];
  /** The lock's own release methods take the guard, not a key. */
  readonly releaseTakesGuard?: boolean;
  /** Which second release can let two holders in: through the `result` of the acquisition, or through the `lock`. */
  readonly secondReleaseHurts?: readonly ("result" | "lock")[];
  /** Which second release throws or rejects. */
  readonly secondReleaseThrows?: readonly ("result" | "lock")[];
  readonly reentrant?: boolean;
  /** A waiting writer stops new readers, so a read can wait for a read. */
  readonly writePreferring?: boolean;
  /** How an array of keys is taken. */
  readonly keyList?: "in-order" | "together";
  /** An acquisition can fail even with no timeout given. */
  readonly canFail?: boolean;
  /** A hold that is never released ends by itself after a while. */
  readonly expires?: boolean;
  /** For messages: what becomes of a wait that cannot end. By default it "waits for ever". */
  readonly whenFull?: string;

  /** For a semaphore: the position of the constructor argument that gives its permits. */
  readonly permits?: number;
  /** For anything with several slots: the first entry that applies to the constructor's arguments. */
  readonly capacity?: readonly Capacity[];
  /** Methods that change the number of slots. It is not known in a project that calls one. */
  readonly resizedBy?: readonly string[];
  /** Where the constructor may be given another lock, whose slots are then this one's. */
  readonly over?: readonly Input[];
  /** The export returns the lock that it is `over`, methods and all, changed only by `whenMade`. */
  readonly isAdapter?: boolean;
  /** The constructor argument that is run for each job; `"last"` is the last function. With none, a call brings its own. */
  readonly worker?: Position;
  /** Rules on the constructor's arguments, which apply to every acquisition, or make it one of its parts. */
  readonly whenMade?: readonly (Rule & { readonly part?: string })[];
  /** The export is a base class. Its subclasses are this `part` of the lock given to their static `method`. */
  readonly boundBy?: Input & { readonly method: string; readonly part: string };
  readonly ambient?: Ambient;
  /** Functions that a project exports and the library calls with a transaction, though their parameter has the pool's type. */
  readonly callsInTransaction?: readonly string[];
  /** Members that the pool has and a transaction's handle lacks. */
  readonly outerOnly?: readonly string[];
  /** The option through which a call is given its transaction, where it is not called on it. */
  readonly transactionOption?: string;
}

export interface Form extends Acquisition {
  /** For hand-written locks, which may build their key from several arguments. */
  readonly keys?: readonly number[];
}

/** A row or one of its parts, with what the analysis adds for the runtime's locks and hand-written ones. */
export interface LockType extends LockRow {
  readonly acquire: Readonly<Record<string, Form>>;
  /** For a part, the row that it is a part of, and its name there. */
  readonly partOf?: { readonly row: LockType; readonly name: string };
  /** For a hand-written lock, what its code was found to be: "a promise chain". */
  readonly recognisedAs?: string;
  /** One of ours: it has a name and a level, and takes `after` and `unchecked`. */
  readonly isRuntime?: boolean;
  /** It waits by spinning, which any thread may do, and is not meant to be held across an `await`. */
  readonly spins?: boolean;
  /** Known from its name and use alone, so nothing that rests on details is reported. */
  readonly isGuessed?: boolean;
  /** Its guards have a `value` that is dead after release. */
  readonly guardsValue?: boolean;
}

export function keysOfForm({ key, keys }: Form): readonly number[] {
  return keys ?? (key === undefined ? [] : [key]);
}

export function isKeyed({ acquire }: LockType): boolean {
  return Object.values(acquire).some((form) => keysOfForm(form).length > 0);
}

export function acquisitionOf(type: Pick<LockType, "acquire">, method: string): Form | undefined {
  return Object.hasOwn(type.acquire, method) ? type.acquire[method] : undefined;
}

/** The same entry under each of several names, to keep rows short. */
export function each<T>(names: string, entry: T): Record<string, T> {
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, entry]));
}

/** Where the number of slots comes from; undefined for a lock that always has one. */
export function capacityOf({ capacity, permits }: LockRow): readonly Capacity[] | undefined {
  return capacity ?? (permits === undefined ? undefined : [{ argument: permits }]);
}

/** Whether its guards are connections. */
export function isConnection({ kind }: LockRow): boolean {
  return kind === "pool" || kind === "database";
}
