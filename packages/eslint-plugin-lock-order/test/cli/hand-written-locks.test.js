import { expect, test } from "vitest";
import { run } from "../support/command.js";
import { createProject } from "../support/project.js";

test("each user of a class of keyed mutexes has a lock of its own", async () => {
  const root = createProject({
    "a.js": `import { Mutex } from "async-mutex";
      class ByKey {
        all = new Map();
        run(key, job) { if (!this.all.has(key)) this.all.set(key, new Mutex()); return this.all.get(key).runExclusive(job); }
      }
      export class Mail { boxes = new ByKey(); send(user) { return this.boxes.run(user, work); } }
      export class Disk { files = new ByKey(); save(path) { return this.files.run(path, work); } }`,
  });
  const { stdout } = await run(root, "locks");
  expect(stdout).toMatch(/^this\.boxes.*\n {4}a\.js:6 through a wrapper\n\n/m);
  expect(stdout).toMatch(/^this\.files.*\n {4}a\.js:7 through a wrapper\n\n/m);
});

test("a lock from a factory goes by its user's name", async () => {
  const root = createProject({
    "a.js": `function serial() {
        let tail = Promise.resolve();
        return (job) => { const mine = tail.then(job); tail = mine.catch(() => {}); return mine; };
      }
      export class Client { retries = serial(); retry() { return this.retries(work); } }`,
  });
  expect((await run(root, "locks")).stdout).toContain("Client.retries: hand-written, recognised as a promise chain");
});
