// Prints the heap after 600 edits of one file, by when V8 has compiled the linter, and after 1,600. Needs --expose-gc.
import { ESLint } from "eslint";
import lockOrder from "eslint-plugin-lock-order";

const eslint = new ESLint({
  cwd: process.argv[2],
  overrideConfigFile: true,
  overrideConfig: [lockOrder.configs.recommended],
});
const heaps = [];
let reports = 0;
for (let edit = 1; edit <= 1600; edit++) {
  const text = `import { users, orders } from "./locks.js";
    class Job${edit} { run${edit}(flag) { return orders.runExclusive(() => flag && users.runExclusive(work${edit})); } }
    export const start = () => new Job${edit}().run${edit}("${edit}");
    // ${"padding ".repeat(2000)}`;
  const [{ messages }] = await eslint.lintText(text, { filePath: "b.js" });
  reports += messages.length;
  if (edit === 600 || edit === 1600) {
    globalThis.gc();
    heaps.push(process.memoryUsage().heapUsed);
  }
}
console.log(JSON.stringify({ heaps, reports }));
