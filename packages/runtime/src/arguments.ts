/** Describes a wrong argument for an error message, without running any of its code. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  return isObject(value) ? "an object" : String(value);
}

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === "object" && value !== null;
}

/** True for an object literal, from this realm or another. */
export function isRecord(value: object): value is Record<string, unknown> {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return (
    prototype === Object.prototype ||
    (prototype?.constructor?.name === "Object" && Object.getPrototypeOf(prototype) === null)
  );
}

/** The built-in type of an object, such as "Map". Unlike `instanceof`, it knows the objects of other realms. */
export function typeOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** Whether a value is a `Map` or a `Set`, of any realm or subclass, whatever it calls itself. */
export function isCollection<T extends Map<unknown, unknown> | Set<unknown>>(
  value: object,
  Class: { prototype: T },
): value is T {
  try {
    return Symbol.iterator in value && (Class.prototype.has.call(value, 0), true);
  } catch {
    return false;
  }
}

export function wrongType(what: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${what} must be ${expected}, not ${show(value)}.`);
}

export function checkName(name: unknown): string {
  if (typeof name !== "string" || name === "") throw wrongType("The name", "a non-empty string", name);
  return name;
}

export function checkInteger(what: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== "number") throw wrongType(what, "a number", value);
  if (!Number.isInteger(value) || value < least || value > most) {
    const limit = most < Number.MAX_SAFE_INTEGER ? `to ${most}` : "up";
    throw new RangeError(`${what} must be an integer from ${least} ${limit}, not ${value}.`);
  }
  return value;
}

export function checkFlag(what: string, value: unknown = false): boolean {
  if (typeof value !== "boolean") throw wrongType(what, "true or false", value);
  return value;
}

export function checkFunction(what: string, value: unknown): void {
  if (typeof value !== "function") throw wrongType(what, "a function", value);
}

export function checkOptions(options: unknown = {}): Record<string, unknown> {
  // A signal, a date or a promise has no keys to refuse, and would pass for no options at all.
  if (isObject(options) && !("aborted" in options) && (typeOf(options) === "Object" || "signal" in options))
    return options;
  throw wrongType("The options", "a record, such as { signal }", options);
}

// A call accepts the keys of its whole family, so that one object can be passed to several calls.
const WAIT_KEYS = ["timeout", "deadline", "signal", "after", "unchecked", "ignorePoison", "until", "count"];
const CONSTRUCTOR_KEYS = ["level", "poison", "maxBytes", "fair", "strategy"];

function checkKeys(given: unknown, known: readonly string[]): Record<string, unknown> {
  if (given === undefined) return {};
  const options = checkOptions(given);
  for (const key of Object.keys(options)) {
    if (!known.includes(key)) throw new TypeError(`${show(key)} is no option here. Use ${known.join(", ")}.`);
  }
  return options;
}

export function checkWaitOptions(options: unknown): Record<string, unknown> {
  return checkKeys(options, WAIT_KEYS);
}

export function checkConstructorOptions(options: unknown): Record<string, unknown> {
  return checkKeys(options, CONSTRUCTOR_KEYS);
}

/** For a method that was taken off its object, as by `const { unlock } = guard`. */
export function unbound(owner: string, method: string): TypeError {
  return new TypeError(
    `${method}() was called without its ${owner}. Write ${owner}.${method}(), or () => ${owner}.${method}().`,
  );
}

/** Like `target[key] = value`, except that `__proto__` is a key like any other. */
export function setOwn(target: object, key: string, value: unknown): void {
  if (key !== "__proto__") (target as Record<string, unknown>)[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Refuses the result of a callback that had to be synchronous, but is still at work. */
export function checkNotThenable(result: unknown, complaint: () => string): void {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return;
  // The rest of the callback is likely to fail for want of its lock. This error is the one that explains why.
  if (typeOf(result) === "Promise") (result as Promise<unknown>).catch(() => {});
  throw new TypeError(complaint());
}
