import { checkRow, option } from "./support/check-row.js";

const URL = "process.env.POSTGRES_URL";
const inside =
  (call, after = "") =>
  (body) =>
    `await ${call}(async (tx) => {\n${body}\n}${after});`;
const pgPool = (slots) =>
  `import pg from "pg"; const pool = new pg.Pool({ connectionString: ${URL}, ${option("max", slots)} });`;

const knex = (slots) => `import knex from "knex";
  const db = knex({ client: "pg", connection: ${URL}, ${slots ? `pool: { min: 0, max: ${slots} }` : ""} });`;

checkRow("knex", {
  setup: knex,
  defaultSlots: 10,
  hold: inside("db.transaction"),
  waits: [
    'await db("Note").where({ id: 1 }).first()',
    'return db.select("id").from("Note")',
    'await db.raw("select 1")',
    'await db.schema.hasTable("Note")',
    'await db("Note").then(() => {})',
    'await Promise.all([db("Note"), tx("Note")])',
    "await db.transaction(async () => {})",
  ],
  free: [
    'await tx("Note").whereIn("id", db("Note").select("id")).select(db.raw("1"), db.ref("id"))',
    'await db("Note").transacting(tx).first()',
    'const query = db("Note"); query.transacting(tx); await query',
    'await db("Note").toSQL()',
    'await tx.transaction(async (step) => step("Note"))',
    'await tx.commit(); await db("Note")',
  ],
  take: "const trx = await db.transaction()",
  ends: ["await trx.commit()", "await trx.rollback()", "await trx.commit(); await trx.rollback()"],
  keeps: ['await trx("Note")'],
});

checkRow("knex on SQLite", {
  setup: () => `import knex from "knex";
    const db = knex({ client: "better-sqlite3", connection: { filename: ":memory:" }, useNullAsDefault: true });`,
  slots: 1,
  hold: inside("db.transaction"),
  waits: ['await db.raw("select 1")'],
  free: ['await tx.raw("select 1")'],
});

for (const holder of ["db", "Note"])
  checkRow(`objection, in ${holder}.transaction`, {
    setup: (slots) => `${knex(slots)} import { Model } from "objection";
    class Note extends Model { static tableName = "Note"; }
    Note.knex(db);`,
    hold: inside(`${holder}.transaction`),
    waits: ["await Note.query().findById(1)"],
    free: ["await Note.query(tx).findById(1)", "await Note.query().transacting(tx)"],
  });

const kysely = (slots) => `${pgPool(slots)} import { Kysely, PostgresDialect, sql } from "kysely";
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) });`;
const NOTES = 'selectFrom("Note").select("id")';

checkRow("kysely", {
  setup: kysely,
  defaultSlots: 10,
  hold: inside("db.transaction().execute"),
  waits: [
    `await db.${NOTES}.execute()`,
    `await db.withSchema("public").${NOTES}.executeTakeFirst()`,
    "await sql`select 1`.execute(db)",
    "await db.connection().execute(async () => {})",
    'await pool.query("select 1")',
  ],
  free: [
    `await tx.${NOTES}.where("id", "in", db.${NOTES}).execute()`,
    `await db.${NOTES}`,
    `await tx.executeQuery(db.${NOTES}.compile())`,
    "await sql`select 1`.execute(tx)",
  ],
  take: "const trx = await db.startTransaction().execute()",
  ends: ["await trx.commit().execute()", "await trx.rollback().execute()"],
  keeps: ["await trx.commit()"],
});

checkRow("kysely on SQLite", {
  setup: () => `import Database from "better-sqlite3"; import { Kysely, SqliteDialect, sql } from "kysely";
    const db = new Kysely({ dialect: new SqliteDialect({ database: new Database(":memory:") }) });`,
  slots: 1,
  hold: inside("db.transaction().execute"),
  waits: ["await sql`select 1`.execute(db)"],
});

const drizzle = (driver, made) => `import { sql } from "drizzle-orm"; import { drizzle } from "drizzle-orm/${driver}";
  import { integer, pgTable } from "drizzle-orm/pg-core";
  const notes = pgTable("Note", { id: integer() }), db = drizzle(${made}, { schema: { notes } });`;

checkRow("drizzle on pg", {
  setup: (slots) => pgPool(slots) + drizzle("node-postgres", "pool"),
  defaultSlots: 10,
  hold: inside("db.transaction"),
  waits: [
    "await db.select().from(notes)",
    "await db.query.notes.findFirst()",
    "await db.execute(sql`select 1`)",
    "await db.$count(notes)",
    'await db.$client.query("select 1")',
  ],
  free: [
    "db.select().from(notes)",
    'await tx.select().from(db.select().from(notes).as("n"))',
    "await tx.transaction(async () => {})",
  ],
});

checkRow("drizzle on one client", {
  setup: () =>
    `import pg from "pg"; const client = new pg.Client(${URL}); await client.connect();` +
    drizzle("node-postgres", "client"),
  slots: 1,
  hold: inside("db.transaction"),
  free: ["await db.select().from(notes)"],
});

checkRow("drizzle on postgres", {
  setup: (slots) => `import postgres from "postgres";` + drizzle("postgres-js", `postgres(${URL}, { max: ${slots} })`),
  hold: inside("db.transaction"),
  waits: ["await db.select().from(notes)"],
  free: ["await tx.select().from(notes)"],
});

checkRow("drizzle on mysql2", {
  setup: (
    slots,
  ) => `import mysql from "mysql2/promise"; import { sql } from "drizzle-orm"; import { drizzle } from "drizzle-orm/mysql2";
    const db = drizzle({ client: mysql.createPool({ socketPath: process.env.MYSQL_SOCKET, connectionLimit: ${slots} }) });`,
  hold: inside("db.transaction"),
  waits: ["await db.execute(sql`select 1`)"],
  free: ["await tx.execute(sql`select 1`)"],
});

const PGLITE = `import { PGlite } from "@electric-sql/pglite";`;

checkRow("drizzle on PGlite", {
  setup: () => PGLITE + drizzle("pglite", "new PGlite()"),
  slots: 1,
  hold: inside("db.transaction"),
  waits: ["await db.execute(sql`select 1`)"],
  free: ["await tx.execute(sql`select 1`)"],
});

checkRow("PGlite", {
  setup: () => `${PGLITE} const db = await PGlite.create();`,
  slots: 1,
  hold: inside("db.transaction"),
  waits: ['await db.query("select 1")'],
  free: ['await tx.query("select 1")'],
});

checkRow("prisma", {
  setup: (slots) => `import { PrismaPg } from "@prisma/adapter-pg"; import { PrismaClient } from "@prisma/client";
    const db = new PrismaClient({ adapter: new PrismaPg({ connectionString: ${URL}, ${option("max", slots)} }) });`,
  defaultSlots: 10,
  hold: inside("db.$transaction", ", { maxWait: 60_000, timeout: 60_000 }"),
  waits: [
    "await db.note.findMany()",
    "await db.$extends({}).note.count()",
    "await db.$queryRaw`select 1`",
    "await db.$transaction(async () => {}, { maxWait: 60_000 })",
  ],
  free: ["await tx.note.findMany()", "db.note.findMany()", "await tx.$transaction(async (step) => step.note.count())"],
});

checkRow("postgres", {
  setup: (slots) => `import postgres from "postgres"; const sql = postgres(${URL}, { ${option("max", slots)} });`,
  defaultSlots: 10,
  hold: inside("sql.begin"),
  waits: ["await sql`select 1`", 'await sql.unsafe("select 1")', 'await sql.notify("news", "")'],
  free: [
    'await tx`select * from ${sql("Note")} ${sql`where id = 1`}`',
    'await sql.listen("news", () => {})',
    "await tx.savepoint((step) => step`select 1`)",
  ],
  take: "const reserved = await sql.reserve()",
  ends: ["reserved.release()"],
  keeps: ["await reserved`select 1`"],
});

checkRow("postgres with a list of queries", {
  setup: (slots) => `import postgres from "postgres"; const sql = postgres(${URL}, { max: ${slots} });`,
  slots: 1,
  // Only a callback that is not async can return the list itself.
  hold: (body) => `await sql.begin((tx) => {\n${body.replace("await ", "")}\n});`,
  waits: ["return [sql`select 1`]"],
  free: ["return [tx`select 1`]"],
});

checkRow("pg-promise", {
  setup: (slots) => `import pgPromise from "pg-promise";
    const db = pgPromise({ noWarnings: true })({ connectionString: ${URL}, ${option("max", slots)} });`,
  defaultSlots: 10,
  hold: inside("db.tx"),
  waits: ['await db.any("select 1")', "await db.task(async () => {})"],
  free: ['await tx.any("select 1")', 'await tx.tx((step) => step.one("select 1"))'],
  take: "const connection = await db.connect()",
  ends: ["connection.done()"],
  keeps: ['await connection.one("select 1")'],
});

const sequelize = (slots, before = "") => `import { DataTypes, Model, Sequelize } from "sequelize"; ${before}
  const db = new Sequelize(${URL}, { logging: false, pool: { ${option("max", slots)} } });
  const columns = { id: { type: DataTypes.INTEGER, primaryKey: true } };
  const Note = db.define("Note", columns, { tableName: "Note", timestamps: false });
  class Memo extends Model {}
  Memo.init(columns, { sequelize: db, tableName: "Note", timestamps: false });`;

checkRow("sequelize", {
  setup: sequelize,
  defaultSlots: 5,
  hold: inside("db.transaction"),
  waits: [
    "await Note.findAll()",
    "await Memo.count()",
    "await db.models.Note.findByPk(1, { transaction: undefined })",
    'await db.query("select 1", { transaction: null })',
    "const note = await Note.findOne({ transaction: tx }); await note.reload()",
  ],
  free: [
    "await Note.findAll({ transaction: tx })",
    "await Note.build({ id: 2 })",
    "await db.transaction({ transaction: tx }, async () => {})",
    "tx.afterCommit(() => Note.findAll())",
  ],
  take: "const transaction = await db.transaction()",
  ends: ["await transaction.commit()", "await transaction.rollback()"],
  keeps: ["await Note.findAll({ transaction })"],
});

const WITH_CLS = `import cls from "cls-hooked"; Sequelize.useCLS(cls.getNamespace("app") ?? cls.createNamespace("app"));`;

checkRow("sequelize with useCLS", {
  setup: (slots) => sequelize(slots, WITH_CLS),
  hold: inside("db.transaction"),
  waits: ["await db.transaction(async () => {})", "await Note.findAll({ transaction: null })"],
  free: ["await Note.findAll()", 'await db.query("select 1")'],
});

checkRow("sequelize with useCLS and no callback", {
  setup: (slots) => sequelize(slots, WITH_CLS),
  hold: (body) => `const tx = await db.transaction();\ntry {\n${body}\n} finally { await tx.rollback(); }`,
  waits: ["await Note.findAll()"],
});

const typeorm = (options) => `import { DataSource, EntitySchema } from "typeorm";
  const Note = new EntitySchema({ name: "Note", tableName: "Note", columns: { id: { type: Number, primary: true } } });
  const db = await new DataSource({ ${options} entities: [Note] }).initialize(), notes = db.getRepository(Note);`;

checkRow("typeorm", {
  setup: (slots) => typeorm(`type: "postgres", url: ${URL}, ${option("poolSize", slots)}`),
  defaultSlots: 10,
  hold: inside("db.transaction"),
  waits: [
    "await notes.find()",
    "await db.manager.count(Note)",
    'await db.query("select 1")',
    'await notes.createQueryBuilder("note").where("id = 1").getMany()',
  ],
  free: [
    "await tx.getRepository(Note).find()",
    "await notes.create({ id: 2 })",
    "await tx.withRepository(notes).find()",
    'await notes.createQueryBuilder("note", tx.queryRunner).getMany()',
    "await tx.transaction(async () => {})",
  ],
  take: "const runner = db.createQueryRunner()",
  ends: ["await runner.connect(); await runner.release()", "runner.hasOwnProperty('unused')"],
  keeps: ["await runner.startTransaction(); await runner.commitTransaction()", "await runner.connect()"],
});

checkRow("typeorm on SQLite", {
  setup: () => typeorm('type: "better-sqlite3", database: ":memory:",'),
  slots: 1,
  hold: inside("db.transaction"),
  free: ['await db.query("select 1")'],
});
