// The parts of Node's API that are used where they exist. They are looked up at run time, never imported, so that one
// build serves every host and bundlers see no Node modules.

export interface NodeWorker {
  readonly threadId: number;
  emit?: (event: unknown, ...args: unknown[]) => boolean;
  /** Bun numbers and announces its Web Workers too, which have this instead. */
  addEventListener?(event: "close", listener: () => void): unknown;
}

export interface NodeChannel {
  onmessage: ((event: { data: unknown }) => void) | null;
  postMessage(message: unknown): void;
  close(): void;
  unref?(): void;
}

export interface AsyncStorage<T> {
  getStore(): T | undefined;
  run<Args extends unknown[], R>(store: T | undefined, fn: (...args: Args) => R, ...args: Args): R;
}

interface Builtins {
  async_hooks: { AsyncLocalStorage: new <T>() => AsyncStorage<T>; executionAsyncId(): number };
  crypto: { createHash(algorithm: "sha256"): { update(text: string): { digest(encoding: "hex"): string } } };
  diagnostics_channel: { subscribe?(name: "worker_threads", listener: (event: { worker: NodeWorker }) => void): void };
  fs: {
    readlinkSync(path: string): string;
    statSync(path: string, options: { throwIfNoEntry: false }): object | undefined;
  };
  util: { TextEncoder: typeof TextEncoder; TextDecoder: typeof TextDecoder };
  v8: { promiseHooks: { createHook(hooks: { init(): void; before(): void }): () => void } };
  vm: { runInContext(code: string, context: object): void; createContext(globals: object, options: object): object };
  worker_threads: {
    threadId: number;
    isMainThread: boolean;
    BroadcastChannel?: new (name: string) => NodeChannel;
    receiveMessageOnPort(port: NodeChannel): { message: unknown } | undefined;
    getEnvironmentData?(key: string): unknown;
    setEnvironmentData?(key: string, value: unknown): void;
  };
}

interface NodeProcess {
  getBuiltinModule?(name: string): unknown;
  on(event: "worker", listener: (worker: NodeWorker) => void): void;
  on(event: "exit", listener: () => void): void;
  listeners(event: "exit"): unknown[];
}

export const nodeProcess = (globalThis as { process?: NodeProcess }).process;

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  return nodeProcess?.getBuiltinModule?.(`node:${name}`) as Builtins[Name] | undefined;
}

/** Whether the host is Node itself. Bun and Deno have its modules, but neither all of their behaviour nor their faults. */
export function isNode(): boolean {
  return nodeProcess?.getBuiltinModule !== undefined && !("Bun" in globalThis || "Deno" in globalThis);
}
