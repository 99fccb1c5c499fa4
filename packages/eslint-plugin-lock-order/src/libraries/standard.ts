/* What the standard library, TypeScript's built-in types and compilers' helpers do with the values that they are given. */

const words = (list: string): ReadonlySet<string> => new Set(list.split(" "));

export const GLOBAL_OBJECTS = words("globalThis window self global");

export const COLLECTIONS: ReadonlyMap<string, "list" | "map"> = new Map([
  ["Map", "map"],
  ["WeakMap", "map"],
  ["Set", "list"],
  ["Array", "list"],
]);

/** Functions that return their first argument. */
export const IDENTITIES = words("Object.freeze Object.seal Object.assign Promise.resolve");

/** Functions that return the least or the greatest of their arguments. */
export const EXTREMES = words("Math.min Math.max");

// Methods of arrays, maps and sets.
export const GIVES_ELEMENT = words("get at find findLast pop shift");
export const GIVES_SUBSET = words("filter slice concat values reverse toReversed splice");
export const KEEPS_ORDER = words("values slice filter");
export const SORTS = words("sort toSorted");
export const STORES = words("push unshift add set");
/** These run their callback before they return. */
export const RUNS_CALLBACK = words("map flatMap forEach filter find findLast findIndex some every reduce");
export const CONTAINER_METHODS: ReadonlySet<string> = new Set([
  ...GIVES_ELEMENT,
  ...GIVES_SUBSET,
  ...SORTS,
  ...STORES,
  ...RUNS_CALLBACK,
]);

/** Calls that put values in order, here and in utility packages: `sort`, `sortBy`, `localeCompare`, `Math.min`. */
export const ORDERING_CALL = /^(to)?sort|compare(?!Exchange|And)|^(cmp|min|max)$|^order/i;

export const CHAIN_METHODS = words("then catch finally");
/** Whoever awaits the result of one of these may be waiting for a promise among its arguments, or in its receiver. */
export const PASSES_PROMISES_ON = words("all allSettled race any resolve push concat filter flat");
/** A promise that is given to one of these may be awaited by code that is somewhere else. */
export const KEEPS_PROMISE = words("push resolve");

/** What compilers wrap around `require()` to stand for `import`. */
export const INTEROP_HELPERS = words(
  "__importDefault __importStar _interopRequireDefault _interopRequireWildcard __toESM",
);

/** Generic types whose first argument says what the value is like. */
export const TRANSPARENT_TYPES = words("Promise PromiseLike Awaited Readonly Partial Required NonNullable Pick Omit");
export const LIST_TYPES = words("Array ReadonlyArray Set ReadonlySet Iterable AsyncIterable IterableIterator");
export const MAP_TYPES = words("Map ReadonlyMap WeakMap Record");
/** `Promise`, and what packages call their own: `PromiseLike`, `MaybePromise`, `Thenable`. */
export const PROMISE_TYPE = /Promise|Thenable|Awaitable/;
