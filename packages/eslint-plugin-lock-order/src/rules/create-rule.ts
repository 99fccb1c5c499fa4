import { createRequire } from "node:module";
import { resolve } from "node:path";
import type { ESLintUtils, TSESLint, TSESTree } from "@typescript-eslint/utils";
import { ensure } from "../collections.js";
import type { Finding, FindingOf, RuleName } from "../findings/finding.js";
import { reportOn, type Report } from "../findings/projects.js";
import { printable } from "../printable.js";
import { rulePageUrl } from "../presets.js";
import { wholeFileAround } from "../project/components.js";
import { readSettings } from "../settings.js";

// The package's main entry would load all of ESLint.
const { RuleCreator } = createRequire(import.meta.url)("@typescript-eslint/utils/eslint-utils") as typeof ESLintUtils;

export const createRule = RuleCreator(rulePageUrl);

type Context<Id extends string> = Readonly<TSESLint.RuleContext<Id, readonly unknown[]>>;

/** What the rules share during one lint of one file. */
interface Lint {
  readonly enabled: Set<RuleName>;
  report?: Report | undefined;
  /** Where the linter's text starts in the file. */
  offset?: number;
  isDone?: boolean;
}

const lints = new WeakMap<object, Lint>();
const warned = new Set<string>();

let warns = true;

/** For the command, which prints the same notes itself. */
export function stopWarning(): void {
  warns = false;
}

function warnOnce(message: string): void {
  if (warns && !warned.has(message)) process.emitWarning(message, "LockOrderWarning");
  warned.add(message);
}

function findingsOf<Id extends string>(context: Context<Id>, lint: Lint, rule: RuleName): readonly Finding[] {
  const path = resolve(context.cwd, context.filename);
  if (!lint.isDone) {
    lint.isDone = true;
    const settings = readSettings(context.settings["lock-order"], context.cwd);
    try {
      const physicalPath = resolve(context.cwd, context.physicalFilename);
      const { text, offset } = wholeFileAround(path, context.sourceCode.text);
      lint.offset = offset;
      lint.report = reportOn({ path, physicalPath, text }, settings, context.cwd);
      lint.report.notes.map(printable).forEach(warnOnce);
    } catch (error) {
      warnOnce(`${path}: skipped, because of an internal error (${String(error)}).`);
    }
  }
  return (rule === "consistent-lock-name" ? lint.report?.misnamedLocks() : lint.report?.findings) ?? [];
}

export interface Reporting<Rule extends RuleName, Id extends string> {
  readonly accepts?: (finding: FindingOf<Rule>) => boolean;
  readonly suggest?: (finding: FindingOf<Rule>) => readonly (TSESLint.SuggestionReportDescriptor<Id> | undefined)[];
}

/** The whole of a rule's listener: it reports the analysis's findings for that rule in the linted file. */
export function reportFindings<Rule extends RuleName, Id extends string>(
  context: Context<Id>,
  rule: Rule,
  { accepts, suggest }: Reporting<Rule, Id> = {},
): TSESLint.RuleListener {
  const { sourceCode } = context;
  const lint = ensure(lints, sourceCode.ast, (): Lint => ({ enabled: new Set() }));
  lint.enabled.add(rule);
  return {
    Program() {
      for (const each of findingsOf(context, lint, rule)) {
        const finding = each as FindingOf<Rule>;
        if (
          each.rule !== rule ||
          accepts?.(finding) === false ||
          finding.yieldsTo?.some((other) => lint.enabled.has(other))
        )
          continue;
        const { offset = 0 } = lint;
        const [start, end] = [finding.site.start - offset, finding.site.end - offset];
        if (start < 0 || end > sourceCode.text.length) continue;
        const loc: TSESTree.SourceLocation = {
          start: sourceCode.getLocFromIndex(start),
          end: sourceCode.getLocFromIndex(end),
        };
        context.report({
          loc,
          messageId: finding.messageId as string as Id,
          data: Object.fromEntries(Object.entries(finding.data).map(([name, text]) => [name, printable(text)])),
          suggest: suggest?.(finding).filter((offer) => offer !== undefined) ?? [],
        });
      }
    },
    "Program:exit": () => void lints.delete(sourceCode.ast),
  };
}
