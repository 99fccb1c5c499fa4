import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll } from "vitest";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

// npm and vitest point these at the checkout, where a missing dependency would still be found.
const ENV = {
  ...process.env,
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
  NODE_PATH: undefined,
  NODE_ENV: undefined,
  npm_config_local_prefix: undefined,
  NO_COLOR: "1",
};

/** Rejects, with all the output, unless the command ends with `status`. */
export function run(cwd, command, args, { status = 0 } = {}) {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env: ENV, timeout: 800_000 }, (error, stdout, stderr) => {
      const ended = error ? (error.code ?? error.signal) : 0;
      if (ended === status) resolve({ stdout, stderr });
      else reject(new Error(`${command} ${args.join(" ")} ended with ${ended}, not ${status}:\n${stdout}${stderr}`));
    });
  });
}

/** A user's project: a folder outside the checkout that lasts as long as the enclosing suite. */
export class Project {
  folder;

  constructor() {
    beforeAll(() => {
      this.folder = realpathSync(mkdtempSync(join(tmpdir(), "lock-order-install-")));
      this.write("package.json", JSON.stringify({ name: "app", private: true, type: "module" }));
    });
    afterAll(() => rmSync(this.folder, { recursive: true, force: true }));
  }

  write(path, text) {
    writeFileSync(join(this.folder, path), text);
  }

  /** Copies the sample in, importing the runtime by the name that this kind of install gives it. */
  addSample(runtimeName) {
    cpSync(new URL("sample", import.meta.url), this.folder, { recursive: true });
    for (const folder of ["src", "typed"]) {
      for (const name of readdirSync(join(this.folder, folder))) {
        const text = readFileSync(join(this.folder, folder, name), "utf8");
        this.write(join(folder, name), text.replaceAll("@lock-order/runtime", runtimeName));
      }
    }
  }

  install(...specs) {
    return run(this.folder, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...specs]);
  }

  /** Installs with another package manager, which `tools` has. */
  installWith(tools, manager, ...specs) {
    return run(this.folder, join(tools.folder, "node_modules/.bin", manager), ["add", ...specs]);
  }

  node(...args) {
    return run(this.folder, process.execPath, args);
  }

  /** Runs an installed command. Unlike `npx`, it cannot fetch one that is missing. */
  bin(name, args, options) {
    return run(this.folder, join(this.folder, "node_modules/.bin", name), args, options);
  }
}
