import { testRule } from "../support/rule-tester.js";

const KNEX = `import knex, { type Knex } from "knex";
const db = knex({ client: "pg" });
const find = (via: Knex) => via("books").first();
`;
const PRISMA = `import { PrismaClient } from "@prisma/client";
const db = new PrismaClient();
const count = (via: PrismaClient) => via.book.count();
`;
const SEQUELIZE = `import { Sequelize } from "sequelize";
const db = new Sequelize(url), Book = db.define("Book");
`;
const messageId = "starves";

testRule("no-pool-starvation", {
  valid: { "the transaction's handle": `${KNEX}db.transaction((trx) => find(trx));` },
  invalid: {
    "a limiter": {
      code: `import pLimit from "p-limit";\nconst limit = pLimit(3);\nlimit(() => «limit(work)»);`,
      messageId,
      data: {
        slot: "slot",
        wanted: "'limit'",
        via: "",
        all: "all 3 slots",
        outcome: "waits for ever",
        remedy: "Move the inner call out of the slot, or do not await it.",
      },
    },
    "a query": {
      code: `${KNEX}db.transaction(async (trx) => { await «db("books").first()»; });`,
      messageId,
      suggest: ["useTransaction", 'await db("books")', 'await trx("books")'],
    },
    "an argument": {
      code: `${KNEX}db.transaction(async (trx) => { await «find(db)»; });`,
      messageId,
      suggest: ["useTransaction", "find(db)", "find(trx)"],
    },
    "a callback with no parameter": { code: `${KNEX}db.transaction(async () => { await «db("books")»; });`, messageId },
    "a handle whose name is taken": {
      code: `${KNEX}db.transaction(async (t) => { await Promise.all(["a"].map((t) => «db(t)»)); });`,
      messageId,
    },
    "a model": {
      code: `${PRISMA}db.$transaction(async (tx) => { await «db.book.findMany()»; });`,
      messageId,
      suggest: ["useTransaction", "db.book.findMany", "tx.book.findMany"],
    },
    "an argument of a type that the handle does not have": {
      code: `${PRISMA}db.$transaction(async (tx) => { await «count(db)»; });`,
      messageId,
    },
    "a call with options": {
      code: `${SEQUELIZE}db.transaction(async (transaction) => { await «Book.findAll({ limit: 1 })»; });`,
      messageId,
      suggest: ["useTransaction", "limit: 1", "limit: 1, transaction"],
    },
    "a call without": {
      code: `${SEQUELIZE}db.transaction(async (t) => { await «Book.create({ id: 1 })»; });`,
      messageId,
      suggest: ["useTransaction", "{ id: 1 }", "{ id: 1 }, { transaction: t }"],
    },
  },
});
