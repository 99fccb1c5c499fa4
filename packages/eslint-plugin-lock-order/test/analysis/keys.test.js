import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms } from "../support/project.js";

const prelude = `${ASYNC_MUTEX}import AsyncLock from "async-lock";
const keyed = new AsyncLock(), others = new AsyncLock();\n`;

describe("two run-time keys that callers can swap", () => {
  checkPrograms(
    {
      "of one template or one key function": `const keyOf = (id) => "seat/" + id;
    export const f = (p, q) => keyed.acquire(\`user:\${p}\`, () => keyed.acquire(\`user:\${q}\`, work)); //! swappable
    export const g = (p, q) => others.acquire(keyOf(p), () => others.acquire(keyOf(q), work)); //! swappable`,
      "as one property of two like objects, or two of one argument": `export const f = (p, q) => keyed.acquire(p.id, () => keyed.acquire(q.id, work)); //! swappable
    export const g = ({ from, to }) => others.acquire(from, () => others.acquire(to, work)); //! swappable`,
      "through a wrapper and a callee": `const locked = (id, job) => keyed.acquire(String(id), job);
    const credit = (id) => locked(id, work);
    export const f = (p, q) => locked(p, () => credit(q)); //! swappable`,
      "in a private function whose calls disagree": `const both = (p, q) => keyed.acquire(p, () => keyed.acquire(q, work)); //! swappable
    export const f = () => both("x", "y"), g = () => both("y", "x");`,
    },
    { prelude },
  );
});

describe("two run-time keys that cannot cross", () => {
  checkPrograms(
    {
      "once compared or sorted": `export function f(p, q) { const [x, y] = p < q ? [p, q] : [q, p]; return keyed.acquire(x, () => keyed.acquire(y, work)); }
    export function g(p, q) { const [x, y] = [p, q].sort(); return keyed.acquire(\`u:\${x}\`, () => keyed.acquire(\`u:\${y}\`, work)); }`,
      "when one is built from the other": `export const f = (folder, name) => keyed.acquire(folder, () => keyed.acquire(\`\${folder}/\${name}\`, work));
    export const g = (node) => others.acquire(node.parent.id, () => others.acquire(node.id, work));`,
      "when they are keys of different things": `export const f = (buyer, ticket) => keyed.acquire(buyer, () => keyed.acquire(ticket, () => pair(users.get(buyer), orders.get(ticket))));
    export const g = (userId, orderId) => others.acquire(userId, () => others.acquire(orderId, work));`,
      "under a gate": `export const f = (p, q) => gate.runExclusive(() => keyed.acquire(p, () => keyed.acquire(q, work)));`,
    },
    { prelude },
  );
});

describe("a family of keys", () => {
  checkPrograms(
    {
      "makes a cycle with a plain lock": `export const f = (id) => keyed.acquire(\`doc:\${id}\`, () => a.runExclusive(work)); //! cycle
    export const g = (doc) => a.runExclusive(() => keyed.acquire("doc:" + doc.id, work)); //! cycle`,
      "makes none with another family, or with a constant key": `export const f = (id) => keyed.acquire(\`doc:\${id}\`, () => a.runExclusive(work));
    export const g = (id) => a.runExclusive(() => keyed.acquire(\`tag:\${id}\`, work));
    export const h = () => a.runExclusive(() => keyed.acquire("index", work));`,
    },
    { prelude },
  );
});
