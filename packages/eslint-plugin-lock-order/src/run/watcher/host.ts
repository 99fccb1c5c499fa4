/* What the watcher uses of Node, taken before the program can replace it with fake timers or a mock file system. */
import fs from "node:fs";
import timers from "node:timers";
import { types } from "node:util";

export const { openSync, readFileSync, statSync, writeSync } = fs;
export const { setImmediate, setInterval } = timers;
export const { isPromise, isProxy } = types;
export const wallClock = Date.now;

const uptime = process.uptime.bind(process);

/** Milliseconds, on a clock that never jumps. */
export function now(): number {
  return uptime() * 1000;
}

const settled = Promise.resolve();

export function nextMicrotask<T>(task: () => T | PromiseLike<T>): Promise<T> {
  return settled.then(task);
}

export type Callable = (...args: unknown[]) => unknown;
export type Holder = Record<PropertyKey, unknown>;

export function isFunction(value: unknown): value is Callable {
  return typeof value === "function";
}

export function isObject(value: unknown): value is Holder {
  return typeof value === "function" || (typeof value === "object" && value !== null);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && isFunction(value.then);
}

/** A promise of any realm, but not of a subclass, which may be lazy or have methods of its own. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return (
    isPromise(value) &&
    (Object.getPrototypeOf(value) as Holder)[Symbol.toStringTag] === "Promise" &&
    value.constructor.name === "Promise"
  );
}
