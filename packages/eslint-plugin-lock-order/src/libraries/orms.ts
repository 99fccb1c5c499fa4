/* Libraries whose models and repositories query through a pool that the call does not name. */
import { each, type Acquisition, type LockRow, type Rule } from "./row.js";

const QUERY: Acquisition = { hold: "none" };

/** For a call of Sequelize's that takes its options at this position. */
function joining(argument: number): Rule[] {
  return [
    { argument, option: "transaction", skips: true },
    { argument, option: "transaction", is: [null], leavesAmbient: true },
  ];
}

function queries(optionsAt: number, names: string): Record<string, Acquisition> {
  return each(names, { ...QUERY, when: joining(optionsAt) });
}

const SEQUELIZE: LockRow = {
  package: "sequelize",
  export: "Sequelize",
  alsoExportedAs: ["default"],
  kind: "database",
  canFail: true,
  capacity: [
    { option: "dialect", is: ["sqlite"], slots: "unbounded" },
    { argument: 0, is: ["sqlite:*"], slots: "unbounded" },
    { option: "pool.max" },
    { slots: 5 },
  ],
  acquire: {
    transaction: { hold: "guard", when: joining(0), withCallback: { hold: "callback", when: joining(0) } },
    ...queries(1, "query"),
  },
  guardRelease: ["commit", "rollback"],
  isReleased: ["finished"],
  secondReleaseThrows: ["result"],
  transactionOption: "transaction",
  ambient: { calls: "useCLS", makes: "joined" },
  gives: { ...each("define() model()", "model"), models: "models" },
  parts: {
    models: { gives: { "*": "model" } },
    model: {
      acquire: {
        ...queries(0, "findAll findOne findAndCountAll findOrCreate findCreateFind count destroy restore truncate"),
        ...queries(1, "findByPk max min sum create bulkCreate upsert update increment decrement"),
        ...queries(2, "aggregate"),
      },
      gives: {
        ...each("scope() unscoped() schema()", "model"),
        ...each("findOne() findByPk() create() build()", "record"),
        sequelize: "self",
      },
    },
    record: { acquire: { ...queries(0, "save destroy reload restore"), ...queries(1, "update increment decrement") } },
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
    createQueryRunner: { hold: "guard", startsOn: ["connect", "startTransaction"] },
  },
  guardRelease: ["release"],
  isReleased: ["isReleased"],
  outerOnly: ["manager", "createQueryRunner"],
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
  ...["sequelize", "sequelize-typescript"].flatMap((name): LockRow[] => [
    { ...SEQUELIZE, package: name },
    {
      ...SEQUELIZE,
      package: name,
      export: "Model",
      alsoExportedAs: [],
      boundBy: { method: "init", argument: 1, option: "sequelize", part: "model" },
    },
  ]),
  TYPEORM,
  {
    package: "objection",
    export: "Model",
    kind: "database",
    canFail: true,
    capacity: [],
    acquire: {},
    boundBy: { method: "knex", argument: 0, part: "model" },
    parts: {
      model: {
        acquire: { transaction: { ...TRANSACTION, when: [{ argument: 1, skips: true }] } },
        gives: { "query()": { part: "query", unless: { argument: 0 } } },
      },
      query: {
        acquire: { then: QUERY, execute: QUERY },
        gives: { "*()": "query", "transacting()": null, "toKnexQuery()": null },
      },
    },
  },
];
