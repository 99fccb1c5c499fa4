import { build } from "esbuild";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const RAW = fileURLToPath(new URL("../../build/raw/", import.meta.url));
const SEAM = [
  "THREAD_ID",
  "add",
  "compareAndSet",
  "compareExchange",
  "hasPassed",
  "load",
  "peek",
  "store",
  "timestamp",
  "wake",
];

/**
 * Bundles the compiled raw algorithms, the very modules that dist/ is joined from, with `host/atomics.js` swapped for a parameter. Returns a function from a host to
 * the modules' exports. A `fault`, `{ file, from, to }`, replaces one piece of text first.
 */
export async function loadRaw(fault) {
  const swap = (esbuild) => {
    esbuild.onResolve({ filter: /^\.\.\// }, ({ path }) => {
      if (path !== "../host/atomics.js") throw new Error(`raw/ must reach the platform only through its seam: ${path}`);
      return { path, namespace: "seam" };
    });
    esbuild.onLoad({ filter: /./, namespace: "seam" }, () => ({ contents: `export const { ${SEAM} } = host;` }));
    esbuild.onLoad({ filter: /./ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!fault || path !== RAW + fault.file) return { contents: source };
      const contents = source.replace(fault.from, fault.to);
      if (contents === source) throw new Error(`${fault.file} no longer contains ${fault.from}`);
      return { contents };
    });
  };
  const contents = ["records", "waiter", "bare"].map((name) => `export * from "./${name}.js";`).join("");
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: RAW },
    bundle: true,
    write: false,
    globalName: "raw",
    plugins: [{ name: "swap", setup: swap }],
    logLevel: "silent",
  });
  return new Function("host", `${outputFiles[0].text}; return raw;`);
}
