/* SARIF 2.1.0, which code scanning services read. */
import { pathToFileURL } from "node:url";
import type { Linter } from "eslint";
import plugin from "../plugin.js";
import { PREFIX } from "../presets.js";
import type { FileProblems, Location } from "./problems.js";
import { printableJson, shortPath } from "./text.js";

export function asSarif(files: readonly FileProblems[], cwd: string): string {
  const rules = Object.entries(plugin.rules).map(([name, { meta }]) => ({
    id: PREFIX + name,
    name,
    shortDescription: { text: meta?.docs?.description },
  }));
  const resultOf = ({ path, relatedTo }: FileProblems, message: Linter.LintMessage) => {
    const { ruleId, line, column, endLine = line, endColumn = column } = message;
    return {
      ruleId,
      ruleIndex: rules.findIndex(({ id }) => id === ruleId),
      level: message.severity === 2 ? "error" : "warning",
      // In SARIF, `[text](target)` is a link.
      message: { text: message.message.replaceAll(/\[([^\]]*)\](?=\()/g, "\\[$1\\]") },
      locations: [locationOf({ path, line, column, endLine, endColumn }, cwd)],
      relatedLocations: relatedTo(message).map((location, index) => ({ id: index + 1, ...locationOf(location, cwd) })),
    };
  };
  const run = {
    tool: { driver: { name: "lock-order", version: plugin.meta.version, rules } },
    originalUriBaseIds: { SRCROOT: { uri: pathToFileURL(`${cwd}/`).href } },
    columnKind: "utf16CodeUnits",
    results: files.flatMap((file) => file.messages.map((message) => resultOf(file, message))),
  };
  return printableJson({ $schema: "https://json.schemastore.org/sarif-2.1.0.json", version: "2.1.0", runs: [run] });
}

function locationOf({ path, line, column, endLine, endColumn }: Location, cwd: string) {
  const uri = shortPath(path, cwd).split("/").map(encodeURIComponent).join("/");
  return {
    physicalLocation: {
      artifactLocation: { uri, uriBaseId: "SRCROOT" },
      region: { startLine: line, startColumn: column, endLine, endColumn },
    },
  };
}
