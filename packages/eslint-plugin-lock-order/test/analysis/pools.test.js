import { describe, expect, test } from "vitest";
import { HELPERS } from "../../dist/libraries/helpers.js";
import { BUILT_IN_ROWS } from "../../dist/libraries/libraries.js";
import { readSettings } from "../../dist/settings.js";
import { checkPrograms, createProject, lint } from "../support/project.js";

const PG = `import pg from "pg"; const pool = new pg.Pool(); `;
const KNEX = `import knex from "knex"; const db = knex({ client: "pg" }); `;
const SEQUELIZE = `import { Sequelize } from "sequelize"; const db = new Sequelize(url), User = db.define("User"); `;

describe("a connection", () => {
  checkPrograms(
    {
      "that is passed to a function is still the caller's": `import { run } from "elsewhere";
      const count = (client) => client.query("select 1");
      export async function f() { const client = await pool.connect(); await count(client); client.release(); } //! leakByAwait
      export async function g() { const client = await pool.connect(); await run(client); client.release(); } //! leakByAwait
      export async function h() { const client = await pool.connect(); return await count(client); } //! leakByReturn`,
      "whose details are logged": `export async function f() { const client = await pool.connect(); log({ host: client.host }); await work(); client.release(); } //! leakByAwait`,
      "that a function is seen to release": `async function finish(client) { try { await client.query("commit"); } finally { client.release(); } }
      export async function f() { const client = await pool.connect(); await finish(client); }`,
      "that is returned, stored or released later": `class Session { constructor(client) { this.client = client; } end() { this.client.release(); } }
      export const open = () => pool.connect();
      export async function f() { const client = await pool.connect(); return { client }; }
      export async function g(request) { request.client = await pool.connect(); }
      export async function h() { return new Session(await pool.connect()); }
      export async function i(stream) { const client = await pool.connect(); stream.on("end", () => client.release()); }`,
      "in callback style": `export function f(cb) { pool.connect((error, client, done) => { if (error) return cb(error); client.query("x", () => { done(); cb(); }); }); }
      export function g(skip) { pool.connect((error, client) => { if (error) return; if (skip) return; client.release(); }); } //! leakByReturn`,
      "that is released twice": `export async function f() {
        const client = await pool.connect();
        try { await client.query("x"); } catch (error) { client.release(true); throw error; } finally { client.release(); } //! secondReleaseThrows
      }`,
      "with a fallback to the pool": `const query = (text, client) => (client ?? pool).query(text);
      export async function f() {
        const client = await pool.connect();
        try {
          await query("a", client);
          await query("b"); //! starves
        } finally { client.release(); }
      }`,
    },
    { prelude: PG },
  );
});

describe("a transaction", () => {
  checkPrograms(
    {
      "whose helper falls back to the pool": `const a = (trx) => (trx || db)("t").first();
      const b = ({ trx = db } = {}) => trx("t").first();
      const c = (options = {}) => (options.trx ?? db).select().from("t");
      async function d(trx) { const query = db("t"); if (trx) query.transacting(trx); return await query; }
      export const right = () => db.transaction(async (trx) => { await a(trx); await b({ trx }); await c({ trx }); await d(trx); });
      export const f = () => db.transaction(async () => { await a(); }); //! starves
      export const g = () => db.transaction(async () => { await b(); }); //! starves
      export const h = () => db.transaction(async () => { await c({ limit: 1 }); }); //! starves
      export const i = () => db.transaction(async () => { await d(); }); //! starves`,
      "whose helper is given the pool, with no annotation": `const a = (via) => via("t"), b = (via) => via.select().from("t").first();
      export const right = () => db.transaction(async (trx) => { await a(trx); await b(trx); });
      export const f = () => db.transaction(async () => { await a(db); }); //! starves
      export const g = () => db.transaction(async () => { await b(db); }); //! starves`,
      "whose rows are no builder": `export async function f() {
        const row = await db("t").first();
        await db.transaction(async () => { await row.check(); });
      }`,
      "that asks whether it has ended": `export async function f() {
        const trx = await db.transaction();
        try { await trx("t"); await trx.commit(); } finally { if (!trx.isCompleted()) await trx.rollback(); }
      }`,
      "that is used or opened": `const within = (trx, job) => (trx ? job(trx) : db.transaction(job));
      const save = (row, trx) => within(trx, (each) => each("t").insert(row));
      export const f = () => db.transaction((trx) => save({}, trx));
      export const g = () => db.transaction(() => save({})); //! starves`,
      "that is passed down several calls": `const inner = (trx = db) => trx("t");
      const outer = async (trx) => await inner(trx);
      export const f = () => db.transaction((trx) => outer(trx));
      export const g = () => db.transaction(() => outer()); //! starves`,
      "whose parameter shadows the pool": `export const f = () => db.transaction(async (db) => { await db("t"); });`,
      "whose builder is bound by a helper": `const bind = (query, trx) => { query.transacting(trx); };
      export const f = () => db.transaction(async (trx) => { const query = db("t"); bind(query, trx); await query; });
      export const g = () => db.transaction(async (trx) => { await db("t").modify((query) => query.transacting(trx)); });`,
      "whose builder comes from an async helper": `const now = () => db("t"), later = async () => db("t");
      export const f = () => db.transaction(async (trx) => { await now().transacting(trx); });
      export const g = () => db.transaction(async () => { await now(); }); //! starves
      export const h = () => db.transaction(async () => { await later(); }); //! starves`,
      "for which a field is swapped": `export class Store {
        constructor() { this.db = knex({}); }
        find() { return this.db("t").first(); }
        change() {
          const outer = this.db;
          return this.db.transaction(async (trx) => { this.db = trx; try { await this.find(); } finally { this.db = outer; } });
        }
      }`,
      "that is found in a context": `import { AsyncLocalStorage } from "node:async_hooks";
      const context = new AsyncLocalStorage(), current = () => context.getStore() ?? db;
      function other() { const trx = context.getStore(); return trx ? trx : db; }
      export const f = () => db.transaction((trx) => context.run(trx, async () => { await current()("t"); await other()("t"); }));`,
      "that ends before the query": `export async function f() { const trx = await db.transaction(); await trx.commit(); await db("t"); }
      export const g = () => db.transaction((trx) => trx("t")).then(() => db("t"));`,
    },
    { prelude: KNEX },
  );

  checkPrograms(
    {
      "that is an option": `const find = (options) => User.findAll(options);
      const count = (transaction) => User.count({ transaction });
      export const right = () => db.transaction(async (transaction) => { await find({ transaction }); await count(transaction); });
      export const unseen = (options) => db.transaction(async (transaction) => { options.transaction = transaction; await User.findAll({ ...options }); });
      export const f = () => db.transaction(async () => { await find({ limit: 1 }); }); //! starves
      export const g = () => db.transaction(async () => { await count(); }); //! starves
      export const h = (values) => db.transaction(async () => { await User.create(values); }); //! starves`,
    },
    { prelude: SEQUELIZE },
  );

  checkPrograms({
    "on a handle that is only annotated": {
      "app.ts": `import type { Knex } from "knex"; import type { NodePgDatabase } from "drizzle-orm/node-postgres";
      const find = (db: Knex) => db.select().from("t");
      export const f = (db: Knex) => db.transaction(async (trx) => { await find(trx); });
      export const g = (db: Knex) => db.transaction(async () => { await find(db); }); //! starves
      export async function up(db: Knex) { await db.transaction(async () => { await find(db); }); }
      export const h = (trx: Knex.Transaction) => trx.transaction(async () => { await find(trx); });
      export const i = (db: NodePgDatabase) => db.transaction(async () => { await db.query.users.findFirst(); }); //! starves`,
    },
    "on a client that is generated, extended or of unknown origin": {
      "client.ts": `import { PrismaClient } from "./generated/client"; import { singleton } from "elsewhere";
      export class Database extends PrismaClient {}
      export const shared = singleton("db", () => new PrismaClient());`,
      "users.ts": `import { shared as client } from "./client"; export const countUsers = () => client.user.count();`,
      "app.ts": `import { Database, shared } from "./client"; import { countUsers } from "./users";
      export class Service {
        constructor(private db: Database) {}
        f() { return this.db.$transaction(async () => { await this.db.user.count(); }); } //! starves
        g() { return this.db.$transaction([this.db.user.count(), this.db.post.count()]); }
      }
      export const h = () => shared.$transaction(async () => { await countUsers(); }); //! starves`,
    },
    "of another library": `import Dexie from "dexie"; const db = new Dexie("app");
      export const f = () => db.transaction("rw", db.notes, async () => { await db.notes.add({}); });`,
  });
});

describe("injected handles", () => {
  const program = (mark) => ({
    "app.ts": `import { DataSource, Repository } from "typeorm";
    export class Users { constructor(private users: Repository<object>) {} count() { return this.users.count(); } }
    export class Orders {
      constructor(private source: DataSource, private archive: DataSource, private users: Users) {}
      f() { return this.source.transaction(async () => { await this.users.count(); }); } ${mark}
      g() { return this.source.transaction(async (manager) => { await manager.getRepository("a").count(); await this.archive.query("x"); }); }
    }`,
  });
  checkPrograms({ "are different pools": program("") });
  checkPrograms(
    { "are one pool with assumeOnePool": program("//! starvesIfOnePool") },
    { rules: { "lock-order/no-pool-starvation": ["error", { assumeOnePool: true }] } },
  );
});

describe("a row from the settings", () => {
  const row = {
    package: "tiny-db",
    export: "connect",
    kind: "database",
    capacity: [{ option: "pool.size" }, { slots: 4 }],
    acquire: { atomically: { hold: "callback" } },
    gives: { "table()": "query" },
    parts: { query: { acquire: { then: { hold: "none" } }, gives: { "*()": "query", "within()": null } } },
  };
  checkPrograms(
    {
      "describes a pool, its builders and a helper": `import { connect } from "tiny-db"; import retry from "tiny-retry";
      const db = connect(), single = connect({ pool: { size: 1 } });
      export const f = () => db.atomically(async (tx) => { await db.table("a").within(tx).all(); });
      export const g = () => db.atomically(() => retry(async () => { await db.table("a").all(); })); //! starves
      export const h = () => single.atomically(async () => { await single.table("a"); }); //! onlySlot`,
    },
    { settings: { locks: [row], helpers: [{ package: "tiny-retry", export: "default", callback: 0 }] } },
  );

  test.each([
    [{ locks: [{ ...row, gives: { "table()": "qeury" } }] }, 'gives.table() names the part "qeury"'],
    [{ locks: [{ ...row, capacity: [{ slots: 0 }] }] }, "capacity[0].slots must be a number of slots"],
    [{ locks: [{ ...row, isAdapter: true }] }, "over is missing"],
    [{ helpers: [{ package: "a", callback: 0 }] }, 'helpers[0] needs an "export" or a "method"'],
  ])("is refused with its cause if it is wrong (%#)", async (settings, cause) => {
    await expect(lint(createProject({ "app.js": "" }), { settings })).rejects.toThrow(cause);
  });
});

test("every built-in row but the runtime's could be written in the settings", () => {
  const locks = BUILT_IN_ROWS.filter((row) => !row.isRuntime).map((row) =>
    Object.fromEntries(Object.entries(row).filter(([key]) => key !== "guardsValue")),
  );
  expect(readSettings(JSON.parse(JSON.stringify({ locks, helpers: HELPERS })), ".").locks).toEqual(locks);
});
