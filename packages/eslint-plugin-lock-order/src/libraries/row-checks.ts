/* Checks the rows in a user's settings. `satisfies` keeps each list of keys complete. */
import {
  expecting,
  fail,
  flag,
  listOf,
  objectOr,
  oneOf,
  position,
  recordOf,
  shape,
  text,
  type Check,
} from "./checks.js";
import type { HelperRow } from "./helpers.js";
import type { Acquisition, Ambient, Capacity, Face, Gift, Input, LockRow, Rule } from "./row.js";

type Checks<T> = Record<keyof T, Check>;

function positionOr(...words: string[]): Check {
  return expecting(
    `an argument's position, from 0, or ${words.map((word) => `"${word}"`).join(" or ")}`,
    (value) => words.includes(value as string) || (Number.isInteger(value) && (value as number) >= 0),
  );
}

const names = listOf(text);
const mode = oneOf("read", "write", "upgradable");
const releases = listOf(oneOf("result", "lock"));
const literal = expecting(
  "a string, a number, a boolean or null",
  (value) => value === null || ["string", "number", "boolean"].includes(typeof value),
);

const INPUT = { argument: positionOr("last"), option: text } satisfies Checks<Input>;
const CONDITION = { ...INPUT, is: listOf(literal), isList: flag };
const RULE = {
  ...CONDITION,
  canFail: flag,
  refuses: expecting('"falsy", "throws" or false', (value) => ["falsy", "throws", false].includes(value as string)),
  mode,
  skips: flag,
  leavesAmbient: flag,
  whenFull: text,
} satisfies Checks<Rule>;

const slots = expecting(
  'a number of slots, from 1, or "unbounded"',
  (value) => value === "unbounded" || (Number.isInteger(value) && (value as number) >= 1),
);
const capacity = shape({ ...CONDITION, slots, slotsAt: text } satisfies Checks<Capacity>);

const acquisition: Check = shape(
  {
    hold: oneOf("releaser", "guard", "manual", "callback", "callback-releaser", "callback-guard", "none"),
    mode,
    sync: flag,
    try: flag,
    key: position,
    on: position,
    weight: position,
    drains: flag,
    callback: positionOr("last", "worker"),
    withCallback: (value, path) => acquisition(value, path),
    handleAt: listOf(position),
    givesNoPromise: flag,
    doneIfDeclares: position,
    completion: position,
    needsPromise: flag,
    awaitsList: flag,
    startsOn: names,
    when: listOf(shape(RULE)),
  } satisfies Checks<Acquisition>,
  ["hold"],
);

const gift = objectOr(
  shape({ part: text, key: position, worker: position, isNew: flag, unless: shape(INPUT) } satisfies Checks<Gift>, [
    "part",
  ]),
  expecting("a part's name, an object or null", (value) => value === null || typeof value === "string"),
);

const FACE = {
  acquire: recordOf(acquisition),
  release: names,
  isHeld: names,
  gives: recordOf(gift),
  alsoExportedAs: names,
  whenCalled: listOf(shape(RULE)),
} satisfies Checks<Face>;

const ambient = shape(
  { ...CONDITION, calls: text, imports: text, makes: oneOf("reentrant", "joined") } satisfies Checks<Ambient>,
  ["makes"],
);

const rowShape = shape(
  {
    package: text,
    export: text,
    ...FACE,
    parts: recordOf(shape(FACE)),
    kind: oneOf("lock", "limiter", "pool", "database"),
    instance: text,
    namedBy: shape({ ...INPUT, default: text }),
    isGenerated: flag,
    knownBy: names,
    guardRelease: names,
    isReleased: names,
    guardRenewal: names,
    releaseTakesGuard: flag,
    secondReleaseHurts: releases,
    secondReleaseThrows: releases,
    reentrant: flag,
    writePreferring: flag,
    keyList: oneOf("in-order", "together"),
    canFail: flag,
    expires: flag,
    whenFull: text,
    permits: position,
    capacity: listOf(capacity),
    resizedBy: names,
    over: listOf(shape(INPUT)),
    isAdapter: flag,
    worker: positionOr("last"),
    whenMade: listOf(shape({ ...RULE, part: text })),
    boundBy: shape({ ...INPUT, method: text, part: text }, ["method", "part"]),
    ambient,
    callsInTransaction: names,
    outerOnly: names,
    transactionOption: text,
  } satisfies Checks<LockRow>,
  ["export", "acquire"],
);

/** Each part that the row names, with the path of the place where it does. */
function partsNamedIn(row: LockRow, path: string): [path: string, name: string | undefined][] {
  const faces = Object.entries(row.parts ?? {}).map(([name, face]): [string, Face] => [`${path}.parts.${name}`, face]);
  const named: [string, string | undefined][] = [[`${path}.boundBy.part`, row.boundBy?.part]];
  for (const [index, rule] of (row.whenMade ?? []).entries())
    named.push([`${path}.whenMade[${index}].part`, rule.part]);
  for (const [at, { gives }] of [[path, row] as const, ...faces]) {
    for (const [member, given] of Object.entries(gives ?? {}))
      named.push([`${at}.gives.${member}`, typeof given === "string" ? given : given?.part]);
  }
  return named;
}

export const checkRow: Check = (value, path) => {
  rowShape(value, path);
  const row = value as LockRow;
  const parts = ["self", ...Object.keys(row.parts ?? {})];
  for (const [at, name] of partsNamedIn(row, path))
    if (name !== undefined && !parts.includes(name)) fail(at, `names the part "${name}", which is not in "parts"`);
  if (row.isAdapter && !row.over) fail(`${path}.over`, "is missing, and an adapter needs it");
};

const helperShape = shape({
  package: text,
  export: text,
  method: text,
  callback: positionOr("last"),
  isTimer: flag,
  throws: flag,
  fails: flag,
  givesPromise: flag,
} satisfies Checks<HelperRow>);

export const checkHelper: Check = (value, path) => {
  helperShape(value, path);
  const row = value as HelperRow;
  if (row.export === undefined && row.method === undefined) fail(path, 'needs an "export" or a "method"');
  if (row.package === undefined && row.export !== undefined) fail(`${path}.package`, "is missing");
};
