/* `lock-order locks`: each lock that was seen, how it was recognised, where it is taken, and where sight of it is lost. */
import { compareText, groupBy } from "../collections.js";
import { printable } from "../printable.js";
import { acrossPackages, type Inputs } from "./inputs.js";
import { describeCapacity, type Capacity } from "./lock-names.js";
import { Survey, type Acquisition, type BlindSpot } from "./survey.js";
import { printableJson } from "./text.js";
import { UsageError } from "./usage-error.js";

interface Entry {
  readonly name: string;
  readonly recognised: string;
  readonly capacity: Capacity | undefined;
  readonly acquisitions: readonly Acquisition[];
  readonly blindSpots: readonly BlindSpot[];
}

export function locks(inputs: Inputs, format = "text"): number {
  if (format !== "text" && format !== "json")
    throw new UsageError(`"${format}" is not a format of locks. Use text or json.`);
  const survey = Survey.of(acrossPackages(inputs));
  const acquisitions = groupBy(survey.acquisitions(), ({ lock }) => lock);
  const blindSpots = groupBy(survey.blindSpots(), ({ lock }) => lock);
  const entries = survey
    .locks()
    .map((lock) => ({
      ...lock,
      acquisitions: acquisitions.get(lock.name) ?? [],
      blindSpots: blindSpots.get(lock.name) ?? [],
    }))
    .sort((a, b) => compareText(a.name, b.name));

  const lastLine = `Read ${survey.tally()}.${survey.caveat({ pointsToLocks: false })}\n`;
  if (format === "text") process.stdout.write(asText(entries) + unrecognisedAsText(survey.unrecognised) + lastLine);
  else {
    process.stdout.write(
      printableJson({ version: 1, locks: entries, unrecognised: survey.unrecognised, notes: [...survey.notes] }),
    );
    process.stderr.write(lastLine);
  }
  return 0;
}

function asText(entries: readonly Entry[]): string {
  if (entries.length === 0)
    return 'No locks found. If the project has some, describe them in settings["lock-order"].locks.\n\n';
  return entries.map((entry) => `${linesOf(entry).map(printable).join("\n")}\n\n`).join("");
}

function linesOf({ name, recognised, capacity, acquisitions, blindSpots }: Entry): string[] {
  return [
    `${name}: ${recognised}${capacity === undefined ? "" : `, ${describeCapacity(capacity)}`}`,
    ...acquisitions.map(({ file, line, wrapper }) => `    ${file}:${line}${wrapper ? " through a wrapper" : ""}`),
    ...blindSpots.flatMap(linesOfBlindSpot),
  ];
}

function linesOfBlindSpot({ file, line, reason, remedy }: BlindSpot): string[] {
  return [`    ${file}:${line} blind spot: ${reason}`, `        ${remedy}`];
}

function unrecognisedAsText(spots: readonly BlindSpot[]): string {
  const lines = spots.flatMap(linesOfBlindSpot).map(printable);
  return lines.length === 0 ? "" : `Not recognised as locks:\n${lines.join("\n")}\n\n`;
}
