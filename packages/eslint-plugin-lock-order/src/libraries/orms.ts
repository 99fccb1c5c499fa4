/* Libraries whose models and repositories query through a pool that the call does not name. */
import { each, type Acquisition, type LockRow } from "./row.js";

const QUERY: Acquisition = { hold: "none" };

const SEQUELIZE: LockRow = {
  package: "sequelize",
  export: "Sequelize",
  alsoExportedAs: ["default"],
  kind: "database",
  canFail: true,
  capacity: [{ option: "dialect", is: ["sqlite"], slots: "unbounded" }, { option: "pool.max" }, { slots: 5 }],
  acquire: { transaction: { hold: "guard", withCallback: { hold: "callback" } }, query: QUERY },
  guardRelease: ["commit", "rollback"],
  secondReleaseThrows: ["result"],
  whenCalled: [
    { option: "transaction", skips: true },
    { option: "transaction", is: [null], leavesAmbient: true },
  ],
  transactionOption: "transaction",
  ambient: { calls: "useCLS", makes: "joined" },
  gives: { ...each("define() model()", "model"), models: "models" },
  parts: {
    models: { gives: { "*": "model" } },
    model: {
      acquire: each(
        `findAll findOne findByPk findAndCountAll findOrCreate findCreateFind count max min sum aggregate create
        bulkCreate upsert update destroy restore increment decrement truncate`,
        QUERY,
      ),
      gives: {
        ...each("scope() unscoped() schema()", "model"),
        ...each("findOne() findByPk() create() build()", "record"),
        sequelize: "self",
      },
    },
    record: { acquire: each("save update destroy reload restore increment decrement", QUERY) },
  },
  whenFull: "fails after 60 seconds, by default, with a SequelizeConnectionAcquireTimeoutError",
};

const ENTITY_QUERIES = each(
  `query find findBy findOne findOneBy findOneOrFail findOneByOrFail findAndCount findAndCountBy findByIds count countBy
  exists existsBy sum average minimum maximum save insert update upsert delete remove softDelete softRemove restore
  recover increment decrement clear preload`,
  QUERY,
);
const TRANSACTION: Acquisition = { hold: "callback" };
const GIVES_REPOSITORY = each("getRepository() getTreeRepository()", "repository");

const TYPEORM: LockRow = {
  package: "typeorm",
  export: "DataSource",
  alsoExportedAs: ["Connection"],
  kind: "database",
  canFail: true,
  capacity: [
    {
      option: "type",
      is: ["sqlite", "better-sqlite3", "sqljs", "expo", "capacitor", "cordova", "react-native", "mongodb"],
      slots: "unbounded",
    },
    { option: "poolSize" },
    { option: "extra.max" },
    { slots: 10 },
  ],
  acquire: {
    transaction: TRANSACTION,
    query: { hold: "none", when: [{ argument: 2, skips: true }] },
    createQueryRunner: { hold: "guard", startsOn: ["connect", "startTransaction", "query"] },
  },
  guardRelease: ["release"],
  gives: {
    ...GIVES_REPOSITORY,
    "initialize()": "self",
    manager: "manager",
    "createQueryBuilder()": { part: "query", unless: { argument: 2 } },
  },
  parts: {
    // An annotation does not say whether a manager or a repository is the pool's or a transaction's.
    manager: {
      acquire: { ...ENTITY_QUERIES, transaction: TRANSACTION },
      gives: { ...GIVES_REPOSITORY, "createQueryBuilder()": { part: "query", unless: { argument: 2 } } },
    },
    repository: {
      alsoExportedAs: ["Repository", "TreeRepository"],
      acquire: ENTITY_QUERIES,
      gives: {
        manager: "manager",
        "extend()": "repository",
        "createQueryBuilder()": { part: "query", unless: { argument: 1 } },
      },
    },
    query: {
      acquire: each(
        "execute getOne getOneOrFail getMany getManyAndCount getCount getExists getRawOne getRawMany getRawAndEntities",
        QUERY,
      ),
      gives: { "*()": "query", ...each("setQueryRunner() getQuery() getSql() getParameters()", null) },
    },
  },
};

export const ORMS: readonly LockRow[] = [
  SEQUELIZE,
  {
    ...SEQUELIZE,
    export: "Model",
    alsoExportedAs: [],
    boundBy: { method: "init", argument: 1, option: "sequelize", part: "model" },
  },
  TYPEORM,
];
