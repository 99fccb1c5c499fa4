/* Objects that keep functions under a name, and run them for a caller who waits for the outcome. */

export const SUBSCRIBING_METHODS: ReadonlySet<string> = new Set(["on", "once", "addListener", "hook", "bind"]);
export const AWAITS_LISTENERS = /^(emit(Async|Serial|Parallel)|callHook(Parallel)?)$/;
