import { releaseByUsing, releaseInFinally } from "../fixes/releasing.js";
import { createRule, reportFindings } from "./create-rule.js";

const REMEDY = "Release it in a finally block, or hold it through a callback.";

export default createRule({
  name: "require-unlock",
  meta: {
    type: "problem",
    docs: { description: "Require a lock to be released exactly once on every path" },
    hasSuggestions: true,
    schema: [
      {
        type: "object",
        properties: {
          anyCallThrows: {
            type: "boolean",
            description: "Count every call between an acquisition and its release as one that may throw.",
          },
        },
        additionalProperties: false,
      },
    ],
    defaultOptions: [{ anyCallThrows: false }],
    messages: {
      leakByReturn: `{{lock}} is still held at the return at {{at}}, so {{harm}}. ${REMEDY}`,
      leakByThrow: `{{lock}} stays held if {{at}} throws, so {{harm}}. ${REMEDY}`,
      leakByAwait: `{{lock}} stays held if the await at {{at}} rejects, so {{harm}}. ${REMEDY}`,
      leakByCall: `{{lock}} stays held if the call at {{at}} throws, so {{harm}}. ${REMEDY}`,
      leakByJump: `{{lock}} is still held after the break or continue at {{at}}, so {{harm}}. ${REMEDY}`,
      leakAtEnd: `{{lock}} is still held when the code ends at {{at}}, so {{harm}}. ${REMEDY}`,
      leakInLoop: `{{lock}} is still held when a turn of the loop ends at {{at}}, so {{harm}}. ${REMEDY}`,
      leakByRace:
        "If this acquisition loses the race at {{at}}, {{lock}} is granted later with nobody to release it. Use the lock's own timeout, or release the late grant.",
      skippedRelease:
        "If this await rejects, the release of {{lock}} after it is skipped, so {{harm}}. Release it in a finally block.",
      releaseWithoutTurn:
        "This runs even if the acquisition of {{lock}} failed, and then releases another holder's lock. Acquire before the try.",
      secondRelease:
        "{{lock}} has been released already, and a second release breaks it for others. Release it in one place.",
      secondReleaseThrows: "{{lock}} has been released already, and a second release throws. Release it in one place.",
      needsPromise:
        "{{lock}} is released only when this callback's promise settles, and it returns none, so {{harm}}. Make it async.",
      releaseByUsing: "Declare the guard with using.",
      releaseInFinally: "Release it in a finally block.",
    },
  },
  create: (context) =>
    reportFindings(context, "require-unlock", {
      accepts: ({ messageId }) => messageId !== "leakByCall" || context.options[0]?.anyCallThrows === true,
      suggest: (finding) =>
        !finding.messageId.startsWith("leak") || finding.messageId === "leakByRace"
          ? []
          : [
              releaseByUsing(context.sourceCode, context.filename, finding) ??
                releaseInFinally(context.sourceCode, finding),
            ],
    }),
});
