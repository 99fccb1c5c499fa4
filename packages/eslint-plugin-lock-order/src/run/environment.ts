import { FOLDER_VARIABLE } from "./protocol.js";

/** `environment`, such that every Node that is started in it loads `watcher` first. */
export function watchedEnvironment(environment: NodeJS.ProcessEnv, folder: string, watcher: string): NodeJS.ProcessEnv {
  const option = `--require ${JSON.stringify(watcher)}`;
  const options = environment.NODE_OPTIONS ?? "";
  const NODE_OPTIONS = options.includes(option) ? options : `${option} ${options}`.trimEnd();
  return { ...environment, NODE_OPTIONS, [FOLDER_VARIABLE]: folder };
}
