/* Checks for values that a user wrote in the settings. */

/** Throws if `value`, found at `path`, is wrong. */
export type Check = (value: unknown, path: string) => void;

export function fail(path: string, problem: string): never {
  throw new Error(`Invalid ESLint settings: ${path} ${problem}.`);
}

export function expecting(expected: string, test: (value: unknown) => boolean): Check {
  return (value, path) => {
    if (!test(value))
      fail(path, `must be ${expected}, but is ${typeof value === "function" ? "a function" : JSON.stringify(value)}`);
  };
}

export const text = expecting("a non-empty string", (value) => typeof value === "string" && value !== "");
export const flag = expecting("true or false", (value) => typeof value === "boolean");
export const position = expecting(
  "an argument's position, from 0",
  (value) => Number.isInteger(value) && (value as number) >= 0,
);
const anObject = expecting(
  "an object",
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
);

export function oneOf(...allowed: string[]): Check {
  return expecting(`one of ${allowed.map((each) => `"${each}"`).join(", ")}`, (value) =>
    allowed.includes(value as string),
  );
}

export function listOf(check: Check): Check {
  return (value, path) => {
    expecting("an array", Array.isArray)(value, path);
    (value as unknown[]).forEach((item, index) => check(item, `${path}[${index}]`));
  };
}

export function recordOf(check: Check): Check {
  return (value, path) => {
    anObject(value, path);
    for (const [key, item] of Object.entries(value as object)) check(item, `${path}.${key}`);
  };
}

export function shape(checks: Record<string, Check>, required: string[] = []): Check {
  return (value, path) => {
    anObject(value, path);
    const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
    for (const [key, item] of entries) {
      if (!Object.hasOwn(checks, key))
        fail(`${path}.${key}`, `is not a setting; the settings here are ${Object.keys(checks).join(", ")}`);
      checks[key]?.(item, `${path}.${key}`);
    }
    for (const key of required) if (!entries.some(([given]) => given === key)) fail(`${path}.${key}`, "is missing");
  };
}

/** Whichever of two checks fits the value's type. */
export function objectOr(ifObject: Check, otherwise: Check): Check {
  return (value, path) => (typeof value === "object" && value !== null ? ifObject : otherwise)(value, path);
}
