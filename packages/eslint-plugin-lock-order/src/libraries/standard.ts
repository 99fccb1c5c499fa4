/* What the standard library, TypeScript's built-in types and compilers' helpers do with the values that they are given. */

const words = (list: string): ReadonlySet<string> => new Set(list.split(" "));

export const GLOBAL_OBJECTS = words("globalThis window self global");

/** Globals that no project defines, so that no file needs to be searched for them. */
export const STANDARD_GLOBALS = words(
  "Array ArrayBuffer Atomics BigInt Boolean Buffer Date Error JSON Map Math Number Object Promise Proxy Reflect RegExp " +
    "Set String Symbol TypeError URL Uint8Array WeakMap WeakSet AbortController Awaited Omit Partial Pick Readonly " +
    "Record ReturnType arguments clearInterval clearTimeout console crypto describe document expect fetch it module " +
    "navigator performance process queueMicrotask require setImmediate setInterval setTimeout test this",
);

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

/** They ask what an enclosing call has set, as a wrapper does that may have been entered already. */
export const READS_CONTEXT = words("getStore");
export const EQUALITY_METHODS = words("equals isEqual eq");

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
/** JSDoc comments often write these for the primitive types. */
export const BOXED_TYPES = words("String Number Boolean");
export const LIST_TYPES = words("Array ReadonlyArray Set ReadonlySet Iterable AsyncIterable IterableIterator");
export const MAP_TYPES = words("Map ReadonlyMap WeakMap Record");
/** `Promise`, and what packages call their own: `PromiseLike`, `MaybePromise`, `Thenable`. */
export const PROMISE_TYPE = /Promise|Thenable|Awaitable/;

/** What compilers write for a field: `get(object, key)` and `set(object, key, value)`. */
export const FIELD_HELPERS: ReadonlyMap<string, "get" | "set"> = new Map([
  ["__classPrivateFieldGet", "get"],
  ["__classPrivateFieldSet", "set"],
  ["__privateGet", "get"],
  ["__privateSet", "set"],
  ["__privateAdd", "set"],
  ["__publicField", "set"],
  ["_defineProperty", "set"],
]);

/** These give equal results for equal arguments, and the result can be a key. */
export const CONVERTING_FUNCTIONS = words(
  "String Number BigInt parseInt JSON.stringify Symbol.for encodeURI encodeURIComponent btoa Buffer.from " +
    "path.join path.resolve path.normalize path.dirname path.basename path.relative",
);
export const CONVERTING_METHODS = words(
  "toString toLowerCase toUpperCase toLocaleLowerCase toLocaleUpperCase trim trimStart trimEnd normalize replace " +
    "replaceAll substring substr padStart padEnd toFixed toISOString valueOf toHex toHexString toBase58 toBase64 join",
);
/** Calls whose result differs from one time to the next. */
export const VARYING_CALL = /random|uuid|nanoid|uniq|^(now|Date|Symbol|hrtime|next|pop|shift)$/i;

export const SORTING_CALL = /sort|order/i;
export const CALLS_ITS_RECEIVER = words("call apply bind");
export const COMBINES_PROMISES = words("Promise.all Promise.allSettled Promise.race Promise.any");
/** A promise whose executor calls one of these only joins a list of waiters. */
export const REGISTERS = words("push add set on once");
/** So common on built-in objects that an unknown receiver is not worth asking callers about. */
export const COMMON_METHODS =
  /^(push|pop|shift|slice|splice|concat|join|split|includes|indexOf|has|keys|values|entries|trim|replace|startsWith|endsWith|test|match|to[A-Z]\w+|log|warn|error|debug|info|on|off|once|emit)$/;
