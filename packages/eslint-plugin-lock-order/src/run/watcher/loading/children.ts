/* A Node process or worker that is given an environment of its own would otherwise go unwatched. */
import { ChildProcess } from "node:child_process";
import { basename } from "node:path";
import threads from "node:worker_threads";
import { watchedEnvironment } from "../../environment.js";
import { FOLDER_VARIABLE } from "../../protocol.js";
import { isObject, type Callable, type Holder } from "../host.js";
import { intercept } from "../locks/patching.js";

export function watchChildren(folder: string, watcher: string): void {
  const prototype = ChildProcess.prototype as unknown as Holder;
  prototype.spawn = intercept(prototype.spawn as Callable, (spawn, child, args) => {
    const options = args[0] as { file?: string; envPairs?: string[] } | undefined;
    const { file = "", envPairs } = options ?? {};
    if (options && envPairs && (file === process.execPath || basename(file, ".exe") === "node")) {
      const given = Object.fromEntries(envPairs.map((pair) => pair.split(/(?<=.)=(.*)/s) as [string, string]));
      const environment = watchedEnvironment(given, given[FOLDER_VARIABLE] ?? folder, watcher);
      options.envPairs = Object.entries(environment).map(([name, value]) => `${name}=${value}`);
    }
    return Reflect.apply(spawn, child, args);
  });

  (threads as Holder).Worker = new Proxy(threads.Worker, {
    construct(Worker, args: unknown[], target) {
      const [, options] = args;
      if (isObject(options) && isObject(options.env))
        args = args.with(1, { ...options, env: watchedEnvironment(options.env as NodeJS.ProcessEnv, folder, watcher) });
      return Reflect.construct(Worker, args, target) as object;
    },
  });
}
