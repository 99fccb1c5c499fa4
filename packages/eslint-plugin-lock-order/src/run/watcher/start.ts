/* Node loads this before the program, in every process and worker. The build makes one CommonJS file of it. */
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import threads from "node:worker_threads";
import { FOLDER_VARIABLE, PLAN_FILE, type Plan } from "../protocol.js";
import { readFileSync, statSync } from "./host.js";
import { watchChildren } from "./loading/children.js";
import { createHook, HOOK_NAME, installHook } from "./loading/hook.js";
import { hookLoaders } from "./loading/loaders.js";
import { createTransform } from "./loading/transform.js";
import { openOutbox, safely } from "./outbox.js";
import { onFirstLock } from "./locks/handles.js";
import { followPromises } from "./tracking/flow.js";
import { watchForHangs } from "./tracking/hangs.js";

function start(folder: string): void {
  const plan = JSON.parse(readFileSync(join(folder, PLAN_FILE), "utf8")) as Plan;
  const hook = createHook(plan.rows);
  onFirstLock(() => {
    followPromises();
    watchForHangs(plan.wait);
  });
  installHook(globalThis, hook);
  hookLoaders(createTransform(plan), (context) => installHook(context, hook));
  watchChildren(folder, __filename);
  // Locks that Node itself provides, such as `navigator.locks`.
  for (const [name, module] of Object.entries({ globalThis, worker_threads: threads }))
    hook.module(module, ...(plan.packages[name] ?? []));
  syncBuiltinESMExports();
}

const folder = process.env[FOLDER_VARIABLE];
// A daemon that outlives the command passes its environment on, with a folder that is gone.
if (folder && !(HOOK_NAME in globalThis) && statSync(folder, { throwIfNoEntry: false })) {
  openOutbox(folder);
  safely(() => start(folder));
}
