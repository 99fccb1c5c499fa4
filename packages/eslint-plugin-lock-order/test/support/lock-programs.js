/*
 * Small random lock programs, as data and as source files.
 *
 * A step is { lock, mode, isTry, body }, { branches: [steps, steps] } or { call: steps }.
 */
import fc from "fast-check";

/** The runtime's locks get names that the linter cannot read, so that only cycles count. */
const LIBRARIES = {
  "async-mutex": {
    imports: `import { Mutex, tryAcquire } from "async-mutex";`,
    create: "new Mutex()",
    modes: ["write"],
    hasTry: true,
    take: ({ isTry }, lock, body) =>
      isTry
        ? `await tryAcquire(${lock}).runExclusive(async () => { ${body} }).catch(log);`
        : `await ${lock}.runExclusive(async () => { ${body} });`,
  },
  runtime: {
    imports: `import { RwLock } from "@lock-order/runtime";`,
    create: "new RwLock(someName())",
    modes: ["write", "write", "read"],
    hasTry: true,
    writePreferring: true,
    take: ({ mode, isTry }, lock, body) =>
      isTry
        ? `{ using guard = ${lock}.try${mode === "read" ? "Read" : "Write"}(); if (guard) { ${body} } }`
        : `{ using guard = await ${lock}.${mode}Async(); ${body} }`,
  },
  multithreading: {
    imports: `import { RwLock } from "multithreading";`,
    create: "new RwLock()",
    modes: ["write", "read"],
    take: ({ mode }, lock, body) =>
      `{ const guard = await ${lock}.${mode}(); try { ${body} } finally { guard.dispose(); } }`,
  },
};

/** Locks as keys of one table: constants, or families whose members are all taken for the entry's one `id`. */
const keyed = (keyOf) => ({
  imports: `import AsyncLock from "async-lock";`,
  declare: "export const table = new AsyncLock();",
  names: ["table"],
  modes: ["write"],
  take: (step, _, body) => `await table.acquire(${keyOf(step.lock)}, async () => { ${body} });`,
});
const KEYED = {
  "constant keys": keyed((lock) => `"k${lock}"`),
  "run-time keys": keyed((lock) => `\`k${lock}:\${id}\``),
};
const ALL_LIBRARIES = { ...LIBRARIES, ...KEYED };

const GATES = [5, 6];
const LOCKS = [0, 1, 2, 3, 4, ...GATES];

function programsFor(name) {
  const library = ALL_LIBRARIES[name];
  const rarely = fc.constantFrom(false, false, false, false, false, true);
  const take = (lock, body) =>
    fc.record({
      lock,
      mode: fc.constantFrom(...library.modes),
      isTry: library.hasTry ? rarely : fc.constant(false),
      body,
    });
  const nothing = fc.constant([]);
  const list = (...steps) => fc.tuple(...steps);
  const wrapped = (step) =>
    fc.oneof(
      { weight: 2, arbitrary: step },
      fc.record({ call: list(step) }),
      fc.record({ branches: fc.tuple(list(step), nothing) }),
    );
  const leg = (from, to) => wrapped(take(from, list(wrapped(take(to, nothing)))));
  const maybeGated = (step) => fc.oneof({ weight: 2, arbitrary: step }, take(fc.constantFrom(...GATES), list(step)));

  // Random nesting alone would hardly ever close a long ring, so most programs start from one and then spoil it.
  const ring = fc
    .integer({ min: 2, max: 5 })
    .chain((size) =>
      fc.tuple(
        ...Array.from({ length: size }, (_, index) =>
          list(maybeGated(leg(fc.constant(index), fc.constant((index + 1) % size)))),
        ),
      ),
    );
  const anyLock = fc.nat(4);
  const anyLeg = leg(anyLock, anyLock);
  const anyStep = fc.oneof(
    anyLeg,
    take(anyLock, list(anyLeg)),
    take(anyLock, list(take(anyLock, nothing), take(anyLock, nothing))),
    fc.record({ branches: fc.tuple(list(anyLeg), list(anyLeg)) }),
  );
  const loose = fc.array(list(maybeGated(anyStep)), { minLength: 1, maxLength: 3 });
  return fc.record({
    library: fc.constant(name),
    writePreferring: fc.constant(library.writePreferring === true),
    entries: fc.oneof({ weight: 2, arbitrary: ring }, loose),
  });
}

export const lockProgram = fc.oneof(...Object.keys(LIBRARIES).map(programsFor));

/** The same programs and keyed ones, some taking their locks through wrappers, and some making their calls through hooks. */
export const indirectProgram = fc
  .tuple(fc.oneof(lockProgram, ...Object.keys(KEYED).map(programsFor)), fc.boolean(), fc.boolean())
  .map(([program, hasWrappers, hasHooks]) => ({ ...program, hasWrappers, hasHooks }));

/** Each entry and each called function gets a file of its own. */
export function sourceOf({ library: name, entries, hasWrappers, hasHooks }) {
  const library = ALL_LIBRARIES[name];
  const declarations = library.declare ?? LOCKS.map((lock) => `export const l${lock} = ${library.create};`).join("\n");
  const locks = `import { ${(library.names ?? LOCKS.map((lock) => `l${lock}`)).join(", ")} } from "./locks.js";`;
  const id = name === "run-time keys" ? "id" : "";
  const files = { "locks.js": `${library.imports}\n${declarations}` };
  let count = 0;
  const addFile = (prefix, write) => {
    const own = `${prefix}${count++}`;
    const imports = [library.imports, locks];
    const code = write(own, (other) => imports.push(`import { ${other} } from "./${other}.js";`) && other);
    files[`${own}.js`] = `${imports.join("\n")}\n${code}\n`;
    return own;
  };
  const addWrapper = (step) =>
    addFile(
      "with",
      (own) => `export async function ${own}(job, ${id}) { ${library.take(step, `l${step.lock}`, "await job();")} }`,
    );
  const addHooks = (callee) => {
    const hooks = addFile("hooks", (own) => `export const ${own} = [];`);
    addFile("setUp", (_, use) => `${use(hooks)}.push(${use(callee)});`);
    return hooks;
  };
  const addFunction = (steps) =>
    addFile("f", (own, use) => {
      const writeStep = (step) => {
        if (step.branches)
          return `if (Math.random() < 0.5) { ${write(step.branches[0])} } else { ${write(step.branches[1])} }`;
        if (step.call) {
          const callee = addFunction(step.call);
          return hasHooks
            ? `for (const hook of ${use(addHooks(callee))}) await hook(${id});`
            : `await ${use(callee)}(${id});`;
        }
        if (hasWrappers) return `await ${use(addWrapper(step))}(async () => { ${write(step.body)} }, ${id});`;
        return library.take(step, `l${step.lock}`, write(step.body));
      };
      const write = (block) => block.map(writeStep).join("\n");
      return `export async function ${own}(${id}) {\n${write(steps)}\n}`;
    });
  entries.forEach(addFunction);
  return files;
}
