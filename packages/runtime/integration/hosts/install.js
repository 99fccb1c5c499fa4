import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

export const NEWER_NODES = ["22.23.3", "24.21.0"];

// Outside the workspace, where the `node` package would take over `npm run`.
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "lock-order-hosts");

/** Installs a host once, and returns its executable. */
export async function install(name, version) {
  const folder = join(CACHE, `${name}-${version}`);
  if (!existsSync(folder)) {
    // Renamed once it is whole, so that an interrupted install is never taken for a finished one.
    await mkdir(CACHE, { recursive: true });
    const draft = await mkdtemp(`${folder}-`);
    await writeFile(join(draft, "package.json"), JSON.stringify({ dependencies: { [name]: version } }));
    await promisify(execFile)("npm", ["install", "--prefix", draft, "--no-audit", "--no-fund"], { cwd: draft });
    await rename(draft, folder);
  }
  return join(folder, "node_modules/.bin", name);
}
