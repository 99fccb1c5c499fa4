/* The ways in which source text reaches V8. Each passes through `transform` on its way. */
import fs from "node:fs";
import Module from "node:module";
import vm from "node:vm";
import { isObject, type Holder } from "../host.js";
import { intercept, type Trap } from "../locks/patching.js";
import { isCalledFrom } from "../tracking/traces.js";

/** `isRewritten`: it is no file as Node would load it, but a test runner's version of one. */
export type Transform = (name: string, text: string, isRewritten: boolean) => string;

function replace(owner: object, name: string, trap: Trap): void {
  const holder = owner as Holder;
  holder[name] = intercept(holder[name] as () => unknown, trap);
}

/** CommonJS, after any compiler that has hooked `require`. */
function hookRequire(transform: Transform): void {
  replace(Module.prototype, "_compile", (compile, module, [text, file, ...rest]) => {
    const isSource = typeof text === "string" && typeof file === "string";
    return Reflect.apply(compile, module, [isSource ? transform(file, text, false) : text, file, ...rest]);
  });
}

/** Jest and Vitest run modules through `node:vm`. */
function hookVm(transform: Transform, onContext: (context: object) => void): void {
  const transformed = (args: unknown[], optionsAt: number) => {
    const [text] = args;
    const options = args[optionsAt];
    const name = isObject(options) ? (options.filename ?? options.identifier) : options;
    return typeof text === "string" && typeof name === "string" ? args.with(0, transform(name, text, true)) : args;
  };
  const functions = { runInThisContext: 1, runInContext: 2, compileFunction: 2 };
  for (const [name, at] of Object.entries(functions))
    replace(vm, name, (run, self, args) => Reflect.apply(run, self, transformed(args, at)));
  const classes = vm as unknown as Record<string, (new (...args: unknown[]) => object) | undefined>;
  for (const name of ["Script", "SourceTextModule"]) {
    const original = classes[name];
    if (original)
      classes[name] = new Proxy(original, {
        construct: (_, args, target) => Reflect.construct(original, transformed(args, 1), target) as object,
      });
  }
  replace(vm, "createContext", (create, self, args) => {
    const context = Reflect.apply(create, self, args) as object;
    onContext(context);
    return context;
  });
}

type Loaded = { format?: string | null; source?: unknown };
type RegisterHooks = (hooks: {
  load(url: string, context: object, next: (url: string, context: object) => Loaded): Loaded;
}) => void;

function textOf(source: unknown): string {
  return typeof source === "string" ? source : new TextDecoder().decode(source as Uint8Array);
}

function hookImport(transform: Transform): void {
  const { registerHooks } = Module as { registerHooks?: RegisterHooks };
  if (!registerHooks) return hookLoaderReads(transform);
  registerHooks({
    load(url, context, next) {
      const loaded = next(url, context);
      if (!loaded.format?.startsWith("module") || !loaded.source) return loaded;
      const text = textOf(loaded.source);
      const marked = transform(url, text, false);
      return marked === text ? loaded : { ...loaded, source: marked };
    },
  });
}

/**
 * Before 22.15, Node's only loader hooks run on a thread of their own. That doubles the time that a process takes to
 * start, and misses what `require` imports. Those versions read each module through `node:fs`, which serves as well.
 */
function hookLoaderReads(transform: Transform): void {
  const mayBeLoader = (args: unknown[]) =>
    args.length === 1 && args[0] instanceof URL && isCalledFrom("node:internal/modules/esm/load");
  const marked = (url: unknown, source: unknown) => {
    const text = textOf(source);
    const result = transform(String(url), text, false);
    return result === text ? source : Buffer.from(result);
  };
  replace(fs, "readFileSync", (read, self, args) => {
    const source = Reflect.apply(read, self, args);
    return mayBeLoader(args) ? marked(args[0], source) : source;
  });
  replace(fs.promises, "readFile", (read, self, args) => {
    const source = Reflect.apply(read, self, args) as Promise<unknown>;
    return mayBeLoader(args) ? source.then((bytes) => marked(args[0], bytes)) : source;
  });
}

export function hookLoaders(transform: Transform, onContext: (context: object) => void): void {
  hookRequire(transform);
  hookVm(transform, onContext);
  hookImport(transform);
}
