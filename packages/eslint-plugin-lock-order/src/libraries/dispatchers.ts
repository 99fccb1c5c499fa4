/* Objects of other packages that keep functions, and run them for a caller who waits for the outcome. */

export interface Dispatcher {
  /** Methods that run the handlers. A plain `emit` waits for none, and so has no row. */
  readonly dispatch: readonly string[];
  /** Methods that take a name and then a handler. */
  readonly subscribe: readonly string[];
  /** `method(object, names)` makes each named method of the object the handler of `"<object's name>:<method>"`. */
  readonly subscribeMethods?: string;
  /** For methods with common names: the file, or that of the receiver's class, has to import one of these. */
  readonly packages?: readonly string[];
  /** A name means the same on every such object, since they pass calls on to each other. */
  readonly sharesNames?: boolean;
  /** Each object stands for one event: a call gives no name, and runs all its handlers. */
  readonly isOneEvent?: boolean;
}

export const DISPATCHERS: readonly Dispatcher[] = [
  // eventemitter2, and emitters modelled on it
  {
    dispatch: ["emitAsync", "emitSerial", "emitParallel"],
    subscribe: ["on", "once", "addListener", "prependListener", "bind"],
  },
  { dispatch: ["emit"], subscribe: ["on"], packages: ["emittery"] },
  // hookable
  { dispatch: ["callHook", "callHookParallel"], subscribe: ["hook", "hookOnce"] },
  { dispatch: ["promise"], subscribe: ["tapPromise"], isOneEvent: true },
  // @metamask/messenger
  {
    dispatch: ["call"],
    subscribe: ["registerActionHandler"],
    subscribeMethods: "registerMethodActionHandlers",
    sharesNames: true,
  },
  { dispatch: ["executeCommand"], subscribe: ["registerCommand"], sharesNames: true },
];
