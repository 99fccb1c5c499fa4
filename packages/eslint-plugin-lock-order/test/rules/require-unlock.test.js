import { OURS, testRule, THEIRS } from "../support/rule-tester.js";

const fn = (...lines) => `async function f(x) {\n${lines.map((line) => `  ${line}\n`).join("")}}`;
const ACQUIRE = "const release = await «a.acquire()»;";

testRule("require-unlock", {
  valid: { "a call before the release": THEIRS + fn("const release = await a.acquire();", "work();", "release();") },
  invalid: {
    "an await": {
      code: THEIRS + fn(ACQUIRE, "await work(); // slow", "release();", "log();"),
      messageId: "leakByAwait",
      data: { lock: "'a'", at: "line 5", harm: "the next caller waits for ever" },
      suggest: [
        "releaseInFinally",
        "await work(); // slow\n  release();",
        "try {\n    await work(); // slow\n  } finally {\n    release();\n  }",
      ],
    },
    "a release on some paths": {
      code:
        THEIRS + fn(ACQUIRE, "if (x) {", "  release();", "  return 1;", "}", "if (!x.ok) return save();", "release();"),
      messageId: "leakByReturn",
      data: { lock: "'a'", at: "line 9", harm: "the next caller waits for ever" },
      suggest: [
        "releaseInFinally",
        "if (x) {\n    release();\n    return 1;\n  }\n  if (!x.ok) return save();\n  release();",
        "try {\n    if (x) {\n      return 1;\n    }\n    if (!x.ok) return await save();\n  } finally {\n    release();\n  }",
      ],
    },
    "a return before the try": {
      code: THEIRS + fn(ACQUIRE, "if (x) return;", "try {", "  await work();", "} finally {", "  release();", "}"),
      messageId: "leakByReturn",
      suggest: ["releaseInFinally", "if (x) return;\n  try {", "try {\n    if (x) return;"],
    },
    "no release at all": {
      code: THEIRS + fn("await «a.acquire()»;", "work();"),
      messageId: "leakAtEnd",
      data: { lock: "'a'", at: "line 6", harm: "the next caller waits for ever" },
      suggest: ["releaseInFinally", "work();", "try {\n    work();\n  } finally {\n    a.release();\n  }"],
    },
    "a break": {
      code: THEIRS + fn("for (const y of x) {", `  ${ACQUIRE}`, "  if (y) break;", "  release();", "}"),
      messageId: "leakByJump",
      data: { lock: "'a'", at: "line 6", harm: "the next caller waits for ever" },
      suggest: [
        "releaseInFinally",
        "if (y) break;\n    release();",
        "try {\n      if (y) break;\n    } finally {\n      release();\n    }",
      ],
    },
    "no rewrite that would hide a variable": {
      code: THEIRS + fn(ACQUIRE, "const y = await work();", "release();", "return y;"),
      messageId: "leakByAwait",
    },
    "no rewrite of a hand-over": {
      code: THEIRS + fn(ACQUIRE, "await work();", "return release;"),
      messageId: "leakByAwait",
    },
    "a guard in TypeScript": {
      code: OURS + fn("const guard = «a.lock()»;", "guard.value++;"),
      messageId: "leakAtEnd",
      suggest: ["releaseByUsing", "const guard", "using guard"],
    },
    "a guard in JavaScript": {
      file: "app.js",
      code: OURS + fn("const guard = «a.lock()»;", "guard.value++;"),
      messageId: "leakAtEnd",
      suggest: [
        "releaseInFinally",
        "guard.value++;",
        "try {\n    guard.value++;\n  } finally {\n    guard.unlock();\n  }",
      ],
    },
    anyCallThrows: {
      code: THEIRS + fn(ACQUIRE, "work();", "release();"),
      options: [{ anyCallThrows: true }],
      messageId: "leakByCall",
      suggest: ["releaseInFinally", "work();\n  release();", "try {\n    work();\n  } finally {\n    release();\n  }"],
    },
    "a second release": {
      code: THEIRS + fn("await a.acquire();", "a.release();", "«a.release()»;"),
      messageId: "secondRelease",
    },
  },
});
