// A small service and its tests, as a project in a temporary folder. The tests do ordinary work: they serve HTTP on
// loopback, read and write files, compress and hash, under a lock for each document and a limit on open files.
import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const TEST_FILES = 8;
export const TESTS_IN_FILE = 25;

const STORE = `import { createHash } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import AsyncLock from "async-lock";
import { Semaphore } from "async-mutex";

export async function startStore() {
  const folder = await mkdtemp("data-"), documents = new AsyncLock(), files = new Semaphore(4);
  const read = (id) => files.runExclusive(() => readFile(folder + id).then((bytes) => JSON.parse(gunzipSync(bytes)), () => []));
  const write = (id, lines) => files.runExclusive(() => writeFile(folder + id, gzipSync(JSON.stringify(lines))));
  const server = createServer(async (request, response) => {
    const line = await text(request);
    const count = await documents.acquire(request.url, async () => {
      const lines = [...(await read(request.url)), { line, hash: createHash("sha256").update(line).digest("hex") }];
      await write(request.url, lines);
      return lines.length;
    });
    response.end(String(count));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const append = async (id, body) => Number(await (await fetch("http://127.0.0.1:" + server.address().port + "/" + id, { method: "POST", body })).text());
  return { append, stop: () => (server.close(), server.closeAllConnections(), rm(folder, { recursive: true })) };
}`;

const TESTS = `import assert from "node:assert";
import { after, test } from "node:test";
import { startStore } from "../store.js";

const store = await startStore();
after(store.stop);
for (let id = 0; id < ${TESTS_IN_FILE}; id++) {
  test("appends to document " + id, async () => {
    const counts = await Promise.all(["a", "b", "c", "d"].map((letter) => store.append(id, letter.repeat(2000))));
    assert.deepEqual(counts.sort(), [1, 2, 3, 4]);
  });
}`;

/** A project with `files`, which can import the lock packages. */
export function createProject(files) {
  const root = mkdtempSync(join(tmpdir(), "lock-order-bench-"));
  for (const folder of ["node_modules", "test"]) mkdirSync(join(root, folder));
  for (const name of ["async-lock", "async-mutex"])
    symlinkSync(
      fileURLToPath(new URL(`../../node_modules/${name}`, import.meta.url)),
      join(root, "node_modules", name),
    );
  for (const [name, text] of Object.entries({ "package.json": '{ "type": "module" }', ...files }))
    writeFileSync(join(root, name), text);
  return root;
}

export const SUITE = {
  "store.js": STORE,
  ...Object.fromEntries(Array.from({ length: TEST_FILES }, (_, index) => [`test/${index}.test.js`, TESTS])),
};
