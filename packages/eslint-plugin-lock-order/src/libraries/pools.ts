/* Pools of connections and other resources. */
import { each, type Acquisition, type Face, type LockRow } from "./row.js";

/** It takes a slot and gives it back by itself. Given a callback, it gives no promise. */
const QUERY: Acquisition = { hold: "none", withCallback: { hold: "none", givesNoPromise: true } };
const END: Acquisition = {
  hold: "none",
  drains: true,
  withCallback: { hold: "none", drains: true, givesNoPromise: true },
};

/** One connection, which everything shares: nothing waits for a slot of it. */
function soleConnection(name: string, exported: string, ...alsoExportedAs: string[]): LockRow {
  return {
    package: name,
    export: exported,
    alsoExportedAs,
    kind: "pool",
    capacity: [{ slots: "unbounded" }],
    acquire: {},
  };
}

const PG_POOL = {
  kind: "pool",
  canFail: true,
  capacity: [{ argument: 0, option: "max" }, { slots: 10 }],
  acquire: {
    connect: {
      hold: "guard",
      withCallback: { hold: "callback-guard", callback: 0, handleAt: [1, 2], givesNoPromise: true },
    },
    query: QUERY,
    end: END,
  },
  guardRelease: ["release", "()"],
  secondReleaseThrows: ["result"],
  whenMade: [{ option: "connectionTimeoutMillis", whenFull: 'fails with "timeout exceeded when trying to connect"' }],
} as const;

const MYSQL_POOL = {
  export: "createPool",
  alsoExportedAs: ["Pool"],
  kind: "pool",
  canFail: true,
  capacity: [
    { argument: 0, option: "connectionLimit", is: [0], slots: "unbounded" },
    { argument: 0, option: "connectionLimit" },
    { slots: 10 },
  ],
  release: ["releaseConnection"],
  releaseTakesGuard: true,
  guardRelease: ["release", "destroy", "end"],
  whenMade: [{ option: "waitForConnections", is: [false], whenFull: 'fails with "No connections available."' }],
} as const;
const MYSQL_PROMISES = {
  acquire: { getConnection: { hold: "guard" }, ...each<Acquisition>("query execute", { hold: "none" }) },
  release: ["releaseConnection"],
} satisfies Face;

export const POOLS: readonly LockRow[] = [
  { ...PG_POOL, package: "pg", export: "Pool" },
  { ...PG_POOL, package: "pg-pool", export: "default" },
  soleConnection("pg", "Client", "PoolClient", "ClientBase"),

  { ...MYSQL_POOL, ...MYSQL_PROMISES, package: "mysql2/promise" },
  {
    ...MYSQL_POOL,
    package: "mysql2",
    acquire: { getConnection: { hold: "callback-guard", handleAt: [1], givesNoPromise: true } },
    gives: { "promise()": "promises" },
    parts: { promises: MYSQL_PROMISES },
  },
  soleConnection("mysql2/promise", "createConnection", "Connection", "PoolConnection"),
  soleConnection("mysql2", "createConnection", "Connection", "PoolConnection"),

  {
    package: "generic-pool",
    export: "createPool",
    alsoExportedAs: ["Pool"],
    kind: "pool",
    canFail: true,
    capacity: [{ argument: 1, option: "max" }, { slots: 1 }],
    acquire: { acquire: { hold: "guard" }, use: { hold: "callback", callback: 0 } },
    release: ["release", "destroy"],
    releaseTakesGuard: true,
    secondReleaseThrows: ["result"],
    whenMade: [{ argument: 1, option: "acquireTimeoutMillis", whenFull: 'fails with "ResourceRequest timed out"' }],
  },
  {
    package: "tarn",
    export: "Pool",
    kind: "pool",
    canFail: true,
    capacity: [{ argument: 0, option: "max" }],
    acquire: {},
    gives: { "acquire()": "request" },
    parts: { request: { gives: { promise: "pending" } }, pending: { acquire: { then: { hold: "guard" } } } },
    release: ["release"],
    releaseTakesGuard: true,
    whenFull: 'fails after 30 seconds, by default, with "operation timed out for an unknown reason"',
  },
];
