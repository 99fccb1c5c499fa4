import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { temporaryFolder } from "../../corpus/packages.js";

const LINES_PER_FILE = 200;
const FILES_PER_LOCK = 5;

/**
 * A TypeScript project with one lock for every thousand lines. Each service holds its lock while it calls one that was
 * written before it, so locks nest about ten deep; the last service's call to itself is the one defect.
 */
export function generateProject(lines) {
  const root = temporaryFolder();
  const write = (name, text) => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  };
  write("package.json", "{}");
  const services = lines / LINES_PER_FILE / FILES_PER_LOCK;
  for (let index = 0; index < services; index++) {
    for (let part = 1; part < FILES_PER_LOCK; part++) write(`src/${index}/part${part}.ts`, helpers(index, part));
    write(`src/${index}/service.ts`, service(index, index === services - 1));
  }
  return root;
}

const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join("");

function helpers(service, part) {
  const isLast = part === FILES_PER_LOCK - 1;
  const call = (index) => (isLast ? "fetch(String(total))" : `step${service}_${part + 1}_${index}([total])`);
  const imports = isLast
    ? ""
    : `import { ${times(20, (index) => `step${service}_${part + 1}_${index}, `)}} from "./part${part + 1}";`;
  return times(
    20,
    (index) => `${index === 0 ? imports : ""}
export async function step${service}_${part}_${index}(items: number[]): Promise<number> {
  let total = ${index};
  for (const item of items) {
    if (item > total) total += item;
    else total = Math.max(total - item, 0);
  }
  await ${call(index)};
  return total;
}
`,
  );
}

function service(index, hasDefect) {
  const below = (index - 1) >> 1;
  const method = (n) => `
  async task${n}(items: number[]): Promise<number> {
    const release = await this.mutex.acquire();
    try {
      ${index > 0 ? `await this.below.task${n}(items);` : ""} ${hasDefect && n === 0 ? "await this.task1(items);" : ""}
      return await step${index}_1_${n}(items);
    } finally {
      release();
    }
  }
`;
  return `import { Mutex } from "async-mutex";
import { ${times(19, (n) => `step${index}_1_${n}, `)}} from "./part1";
${index > 0 ? `import type { Service${below} } from "../${below}/service";` : ""}

export class Service${index} {
  private readonly mutex = new Mutex();
  ${index > 0 ? `constructor(private readonly below: Service${below}) {}` : ""}
${times(19, method)}}

`;
}

/** A TypeScript project in which every file queries one pool, and calls its neighbour's queries in a transaction. */
export function generatePoolProject(files) {
  const root = temporaryFolder();
  mkdirSync(join(root, "src"));
  writeFileSync(join(root, "package.json"), "{}");
  writeFileSync(join(root, "src/db.ts"), `import knex from "knex";\nexport const db = knex({ client: "pg" });\n`);
  for (let index = 0; index < files; index++)
    writeFileSync(join(root, `src/table${index}.ts`), table(index, index === files - 1));
  return root;
}

function table(index, hasDefect) {
  const query = (n) => `
export async function find${index}_${n}(ids: number[], via: Knex = db): Promise<number[]> {
  const query = via("table${index}").select("id").whereIn("id", ids);
  if (ids.length > ${n}) query.orderBy("id");
  const rows: { id: number }[] = await query.limit(100);
  return rows.map((row) => row.id).filter((id) => id > ${n});
}
`;
  const below = Math.max(index - 1, 0);
  return `import type { Knex } from "knex";
import { db } from "./db";
${index > 0 ? `import { find${below}_0 } from "./table${below}";` : ""}
${times(12, query)}
export function remove${index}(ids: number[]): Promise<void> {
  return db.transaction(async (trx) => {
    const own = await find${index}_1(ids, trx);
    const others = await find${below}_0(own${hasDefect ? "" : ", trx"});
    await trx("table${index}").whereIn("id", others).delete();
  });
}
`;
}
