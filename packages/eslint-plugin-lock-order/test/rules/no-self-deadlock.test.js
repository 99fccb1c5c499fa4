import { OURS, testRule, THEIRS } from "../support/rule-tester.js";

testRule("no-self-deadlock", {
  valid: { "one after the other": `${THEIRS}await a.runExclusive(f); await a.runExclusive(g);` },
  invalid: {
    "at the call in the function that holds the lock": {
      code: `${THEIRS}const locked = (job) => a.runExclusive(job);\nconst load = () => locked(work);\nconst save = () => locked(async () => { await «load()»; });`,
      messageId: "heldAlready",
      data: { wanted: "'a'", via: " through load() → locked() (line 3)", fate: "waits for itself for ever" },
    },
    "a write under a read": {
      code: `${OURS}c.withRead(() => «c.set(1)»);`,
      messageId: "writeUnderRead",
      data: { wanted: '"c"', via: "", fate: "waits for itself for ever" },
    },
  },
});
