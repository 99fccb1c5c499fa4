import { useTransaction } from "../fixes/use-transaction.js";
import { createRule, reportFindings } from "./create-rule.js";

export default createRule({
  name: "no-self-deadlock",
  meta: {
    type: "problem",
    docs: { description: "Disallow waiting for a lock that the same flow already holds" },
    hasSuggestions: true,
    schema: [],
    messages: {
      heldAlready:
        "Takes {{wanted}}{{via}} while already holding it, so it {{fate}}. Release it first, or call code that does not lock.",
      writeUnderRead:
        "Takes {{wanted}} for writing{{via}} while holding it for reading, so it {{fate}}. Take it for writing from the start.",
      secondRead:
        "Takes {{wanted}} for reading{{via}} while already reading it. A writer that queues in between stops both for ever. Use the first hold.",
      onlySlot: "Waits for {{wanted}}{{via}} while holding its only {{slot}}, so it {{outcome}}. {{remedy}}",
      drainsItself:
        "Waits until {{wanted}} is idle{{via}} while holding one of its {{slot}}s, so it waits for itself for ever. Wait for that outside.",
      useTransaction: "Use the transaction's handle, {{inner}}.",
      duplicate: "{{lock}} is listed twice, so the call throws. List it once.",
    },
  },
  create: (context) =>
    reportFindings(context, "no-self-deadlock", {
      suggest: (finding) => [useTransaction(context.sourceCode, finding)],
    }),
});
