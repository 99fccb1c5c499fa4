import { useTransaction } from "../fixes/use-transaction.js";
import { createRule, reportFindings } from "./create-rule.js";

export default createRule({
  name: "no-pool-starvation",
  meta: {
    type: "problem",
    docs: { description: "Disallow waiting for a slot of a limiter or pool while holding one of its slots" },
    hasSuggestions: true,
    schema: [
      {
        type: "object",
        properties: {
          assumeOnePool: {
            type: "boolean",
            description: "Take injected handles of one database library, in different classes, for one pool.",
          },
        },
        additionalProperties: false,
      },
    ],
    defaultOptions: [{ assumeOnePool: false }],
    messages: {
      starves:
        "Waits for another {{slot}} of {{wanted}}{{via}} while holding one. Once {{all}} are held like this, it {{outcome}}. {{remedy}}",
      starvesIfOnePool:
        "Waits for a {{slot}} of {{wanted}}{{via}} while holding one of {{held}}. If they are one pool, once {{all}} are held like this, it {{outcome}}. {{remedy}}",
      useTransaction: "Use the transaction's handle, {{inner}}.",
    },
  },
  create: (context) =>
    reportFindings(context, "no-pool-starvation", {
      accepts: ({ messageId }) => messageId === "starves" || context.options[0]?.assumeOnePool === true,
      suggest: (finding) => [useTransaction(context.sourceCode, finding)],
    }),
});
