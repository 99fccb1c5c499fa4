/* Query builders and database clients. A transaction holds a connection, and a query outside it waits for another. */
import { each, type Acquisition, type Face, type LockRow } from "./row.js";

const QUERY: Acquisition = { hold: "none" };
const TRANSACTION: Acquisition = { hold: "callback" };
const UNTIL_ENDED: Acquisition = { hold: "guard", withCallback: TRANSACTION };
const DATABASE = { kind: "database", canFail: true } as const;

/** A builder that runs when it is awaited, and whose methods give it back, but for `others`. */
function lazyQuery(others: string): Face {
  return { acquire: { then: QUERY }, gives: { "*()": "query", ...each(others, null) } };
}

/** A driver or dialect, which only says how many connections there are. */
function driver(name: string, exported: string, traits: Pick<LockRow, "capacity" | "over">): LockRow {
  return { ...DATABASE, package: name, export: exported, acquire: {}, capacity: [], ...traits };
}

const KNEX: LockRow = {
  ...DATABASE,
  package: "knex",
  export: "default",
  alsoExportedAs: ["knex", "Knex", "knex.Knex"],
  capacity: [
    { option: "pool.max" },
    { option: "client", is: ["sqlite3", "sqlite", "better-sqlite3"], slots: 1 },
    { slots: 10 },
  ],
  acquire: { transaction: UNTIL_ENDED, destroy: { hold: "none", drains: true } },
  guardRelease: ["commit", "rollback"],
  isReleased: ["isCompleted"],
  callsInTransaction: ["up", "down"],
  gives: {
    ...each("() *() schema", "query"),
    "withUserParams()": "self",
    ...each("fn client migrate seed userParams isTransaction ref() on() initialize() transactionProvider()", null),
  },
  parts: {
    query: lazyQuery("transacting() connection() modify() toSQL() toString() toQuery() stream() pipe() asCallback()"),
  },
  whenFull: 'fails after 60 seconds, by default, with "Knex: Timeout acquiring a connection"',
};

const KYSELY: LockRow[] = [
  {
    ...DATABASE,
    package: "kysely",
    export: "Kysely",
    capacity: [],
    over: [{ option: "dialect" }],
    acquire: { executeQuery: QUERY },
    guardRelease: ["commit().execute", "rollback().execute"],
    isReleased: ["isCommitted", "isRolledBack"],
    gives: {
      ...each("transaction() connection()", "transaction"),
      "startTransaction()": "start",
      ...each("withSchema() withPlugin() withoutPlugins() withTables()", "self"),
      ...each("selectFrom() selectNoFrom() insertInto() replaceInto() updateTable() deleteFrom() mergeInto()", "query"),
      ...each("with() withRecursive() schema", "query"),
    },
    parts: {
      transaction: { acquire: { execute: TRANSACTION }, gives: { "*()": "transaction" } },
      start: { acquire: { execute: { hold: "guard" } }, gives: { "*()": "start" } },
      query: {
        acquire: each("execute executeTakeFirst executeTakeFirstOrThrow explain", QUERY),
        gives: { "*()": "query", ...each("compile() as() stream() toOperationNode()", null) },
      },
    },
  },
  {
    ...DATABASE,
    package: "kysely",
    export: "sql",
    alsoExportedAs: ["sql.raw"],
    acquire: { execute: { hold: "none", on: 0 } },
  },
  driver("kysely", "PostgresDialect", { over: [{ option: "pool" }] }),
  driver("kysely", "MysqlDialect", { over: [{ option: "pool" }] }),
  driver("kysely", "SqliteDialect", { capacity: [{ slots: 1 }] }),
  driver("kysely", "PGliteDialect", { capacity: [{ slots: 1 }], over: [{ option: "pglite" }] }),
];

/** Drizzle's other drivers share one connection, or have none. */
function drizzle(path: string, type: string, capacity: LockRow["capacity"] & {}): LockRow {
  return {
    ...DATABASE,
    package: `drizzle-orm/${path}`,
    export: "drizzle",
    alsoExportedAs: [type],
    over: [{ argument: 0 }, { argument: 0, option: "client" }],
    capacity,
    acquire: { transaction: TRANSACTION },
    outerOnly: ["$client"],
    gives: {
      ...each("select() selectDistinct() selectDistinctOn() insert() update() delete() execute() $count()", "query"),
      ...each("with() refreshMaterializedView()", "query"),
      query: "tables",
      $client: "client",
    },
    parts: {
      query: lazyQuery("toSQL() getSQL() as()"),
      tables: { gives: { "*": "table" } },
      table: { gives: each("findFirst() findMany()", "query") },
      client: { acquire: { query: QUERY } },
    },
  };
}

const PRISMA_QUERIES = `findUnique() findUniqueOrThrow() findFirst() findFirstOrThrow() findMany() create() createMany()
  createManyAndReturn() update() updateMany() updateManyAndReturn() upsert() delete() deleteMany() count() aggregate()
  groupBy()`;
const PRISMA: LockRow[] = [
  {
    ...DATABASE,
    package: "@prisma/client",
    export: "PrismaClient",
    isGenerated: true,
    outerOnly: ["$extends"],
    knownBy: ["$transaction"],
    capacity: [],
    over: [{ option: "adapter" }],
    acquire: { $transaction: { hold: "none", withCallback: TRANSACTION } },
    gives: {
      "*": "model",
      "$extends()": "self",
      ...each("$queryRaw() $queryRawUnsafe() $queryRawTyped() $executeRaw() $executeRawUnsafe()", "query"),
    },
    parts: { model: { gives: each(PRISMA_QUERIES, "query") }, query: lazyQuery("toString()") },
    whenFull: "stalls until the transaction times out, after 5 seconds by default, and fails with error P2028",
  },
  driver("@prisma/adapter-pg", "PrismaPg", { over: [{ argument: 0 }], capacity: [{ option: "max" }, { slots: 10 }] }),
];

const POSTGRES: LockRow = {
  ...DATABASE,
  package: "postgres",
  export: "default",
  alsoExportedAs: ["Sql"],
  capacity: [{ option: "max" }, { slots: 10 }],
  acquire: {
    ...each("begin savepoint", { ...TRANSACTION, awaitsList: true }),
    reserve: { hold: "guard" },
    notify: QUERY,
  },
  guardRelease: ["release"],
  outerOnly: ["begin", "reserve"],
  gives: each("() unsafe() file()", "query"),
  parts: { query: lazyQuery("cursor() cancel()") },
};

const PG_PROMISE: LockRow = {
  ...DATABASE,
  package: "pg-promise",
  export: "default",
  alsoExportedAs: ["IMain"],
  capacity: [{ option: "max" }, { slots: 10 }],
  acquire: {},
  guardRelease: ["done"],
  outerOnly: ["connect"],
  gives: { "()": { part: "database", isNew: true } },
  parts: {
    database: {
      alsoExportedAs: ["IDatabase"],
      acquire: {
        ...each("tx task txIf taskIf", TRANSACTION),
        ...each("query none one oneOrNone many manyOrNone any result multi multiResult func proc map each", QUERY),
        connect: { hold: "guard", when: [{ option: "direct", skips: true }] },
      },
    },
  },
};

const PGLITE: LockRow = {
  ...DATABASE,
  package: "@electric-sql/pglite",
  export: "PGlite",
  outerOnly: ["transaction"],
  alsoExportedAs: ["PGlite.create", "PGliteInterface"],
  acquire: { transaction: TRANSACTION, ...each("query exec sql", QUERY) },
};

export const DATABASES: readonly LockRow[] = [
  KNEX,
  ...KYSELY,
  drizzle("node-postgres", "NodePgDatabase", [{ option: "connection.max" }, { slots: 10 }]),
  drizzle("postgres-js", "PostgresJsDatabase", [{ option: "connection.max" }, { slots: 10 }]),
  drizzle("mysql2", "MySql2Database", [{ option: "connection.connectionLimit" }, { slots: 10 }]),
  drizzle("pglite", "PgliteDatabase", [{ slots: 1 }]),
  ...PRISMA,
  POSTGRES,
  PG_PROMISE,
  PGLITE,
];
