import { readOrders } from "../run/report.js";
import { asHtml } from "./graph-html.js";
import { asDot, asJson, asMermaid, asText } from "./graph-text.js";
import { acrossPackages, type Inputs } from "./inputs.js";
import { buildGraph, type LockGraph } from "./lock-graph.js";
import { withRunOrders } from "./run-graph.js";
import { Survey } from "./survey.js";
import { UsageError } from "./usage-error.js";

const FORMATS = new Map<string, (graph: LockGraph) => string | Promise<string>>([
  ["text", asText],
  ["mermaid", asMermaid],
  ["dot", asDot],
  ["json", asJson],
  ["html", asHtml],
]);

export async function graph(inputs: Inputs, format = "text", reports: readonly string[] = []): Promise<number> {
  const draw = FORMATS.get(format);
  if (!draw)
    throw new UsageError(`"${format}" is not a format of graph. Use one of ${[...FORMATS.keys()].join(", ")}.`);
  const orders = reports.flatMap(readOrders);
  const survey = Survey.of(acrossPackages(inputs));
  process.stdout.write(await draw(withRunOrders(buildGraph(survey), orders, inputs.cwd)));
  process.stderr.write(`Read ${survey.tally()}.${survey.caveat()}\n`);
  return 0;
}
