/* Sees a hold end: through its releaser, a method of its guard, or a method of its lock. */
import { GUARD_CONVERSIONS } from "../../../libraries/runtime.js";
import { rowOf } from "../../../libraries/parts.js";
import { keysOfForm } from "../../../libraries/row.js";
import type { WatchedRow } from "../../protocol.js";
import { isFunction, isObject, isPlainPromise, type Callable } from "../host.js";
import { safely } from "../outbox.js";
import { currentFlow, inFlow, INSIDE } from "../tracking/flow.js";
import { dropHold, release } from "../tracking/ledger.js";
import type { Hold } from "../tracking/model.js";
import type { Handle } from "./handles.js";
import { keyText, type Args } from "./inputs.js";
import { intercept, Patcher, type Trap } from "./patching.js";

/** Only the program's releaser or guard leads to it. Once it is collected, nothing can release the hold. */
interface Token {
  readonly hold: Hold;
  readonly row: WatchedRow;
}

const tokens = new WeakMap<object, Token>();
const patcher = new Patcher();
/** Where `using` is compiled for a Node without it, helpers fall back on the registered symbols. */
const DISPOSALS = [
  Symbol.dispose,
  Symbol.asyncDispose,
  Symbol.for("Symbol.dispose"),
  Symbol.for("Symbol.asyncDispose"),
];

function tokenFor(hold: Hold, row: WatchedRow): Token {
  const token = { hold, row };
  // A pool that takes its resource back may keep it, so its collection says nothing.
  if (!hold.isScoped && !row.releaseTakesGuard) hold.token ??= token;
  return hold.token instanceof WeakRef || !hold.token ? token : (hold.token as Token);
}

/** The library's own release may call its other release methods, which must not end a second hold. */
export function callInside(original: Callable, receiver: unknown, args: unknown[]): unknown {
  return inFlow(INSIDE, () => Reflect.apply(original, receiver, args));
}

function releasing(findToken: (receiver: unknown) => Token | undefined): Trap {
  return (original, receiver, args) => {
    const token = findToken(receiver);
    if (!token?.hold.isLive) return Reflect.apply(original, receiver, args);
    safely(() => release(token.hold));
    return callInside(original, receiver, args);
  };
}

/** What to give the program in place of `value`, which the library gave as the means to end `hold`. */
export function watchMeans(hold: Hold, row: WatchedRow, value: unknown, isReleaser: boolean): unknown {
  if (row.releaseTakesGuard) hold.guard ??= value;
  if (!isObject(value)) return value;
  const token = tokenFor(hold, row);
  const isWatched = watchGuard(value, token);
  if (isFunction(value) && isReleaser) {
    const releaser = intercept(
      value,
      releasing(() => token),
    );
    tokens.set(releaser, token);
    return releaser;
  }
  // A group's guards can be released one by one.
  if (hold.uses.length > 1) for (const member of Object.values(value)) if (isObject(member)) watchGuard(member, token);
  if (!isWatched) hold.token = undefined;
  return value;
}

/** A hold whose end cannot be seen would pass for a leak. */
export function dropIfUnseen(hold: Hold, row: WatchedRow): void {
  if (!hold.token && !rowOf(row).release?.length && !row.release?.length) dropHold(hold);
}

function watchGuard(guard: object, token: Token, methods = token.row.guardRelease ?? []): boolean {
  tokens.set(guard, token);
  // A method of the guard's own may be taken off it and called alone.
  const finder = (isOwn: boolean) => (isOwn ? ownFinder(guard) : tokenOf);
  let isWatched = false;
  for (const method of [...methods, ...DISPOSALS]) {
    const [name, ...rest] = typeof method === "string" ? method.split("().") : [method];
    if (name === undefined || name === "()") continue;
    const trapFor = (isOwn: boolean) =>
      rest.length > 0 ? leadingTo(rest.join("()."), finder(isOwn)) : releasing(finder(isOwn));
    if (patcher.patch(guard, name, trapFor)) isWatched = true;
  }
  if (token.row.isRuntime)
    for (const name of GUARD_CONVERSIONS.keys()) patcher.patch(guard, name, () => converting(name));
  return isWatched;
}

function tokenOf(receiver: unknown): Token | undefined {
  return isObject(receiver) ? tokens.get(receiver) : undefined;
}

function ownFinder(guard: object): () => Token | undefined {
  return () => tokens.get(guard);
}

/** For the first call of a chain such as `commit().execute()`. */
function leadingTo(rest: string, findToken: (receiver: unknown) => Token | undefined): Trap {
  return (original, receiver, args) => {
    const result = Reflect.apply(original, receiver, args);
    const token = findToken(receiver);
    if (token && isObject(result)) safely(() => watchGuard(result, token, [rest]));
    return result;
  };
}

/** For a method that hands the hold on to a new guard, perhaps in another mode. */
function converting(name: string): Trap {
  return (original, receiver, args) => {
    const token = tokenOf(receiver);
    const result = Reflect.apply(original, receiver, args);
    const handOver = (guard: unknown) => {
      if (token && isObject(guard) && isObject(receiver)) {
        const mode = GUARD_CONVERSIONS.get(name)?.mode;
        if (mode) token.hold.uses = token.hold.uses.map(({ lock }) => ({ lock, mode }));
        tokens.delete(receiver);
        safely(() => watchGuard(guard, token));
      }
      return guard;
    };
    return isPlainPromise(result) ? result.then(handOver) : handOver(result);
  };
}

/** A release method of the lock was called. It does not say which holder is meant, so that is the running one. */
export function releaseByMethod({ source, face, key }: Handle, args: Args): void {
  const isKeyed = Object.values(face.acquire).find((form) => keysOfForm(form).length > 0);
  if (face.releaseTakesGuard) {
    const held =
      tokenOf(args[0])?.hold ?? [...(source.busy.get(key)?.holds ?? [])].find(({ guard }) => guard === args[0]);
    if (held) release(held);
    return;
  }
  source.isReleasedByMethod = true;
  const given = isKeyed
    ? keysOfForm(isKeyed)
        .map((_, position) => keyText(args[position]))
        .join(" ")
    : key;
  const holds = source.busy.get(given)?.holds;
  const own = currentFlow().holds.findLast((hold) => holds?.has(hold));
  const held = own ?? tokenOf(args[0])?.hold ?? holds?.values().next().value;
  if (!own) source.isReleasedByOthers = true;
  if (held) release(held);
}
