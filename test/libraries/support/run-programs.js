// Runs the programs that its argument lists, and prints how each ended. Stalled ones die with this process.
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

/** How long a program that should stall is watched. One that should finish is given all the time it needs. */
const WATCH_MS = 300;

// mortice needs this, and Node 20 lacks it.
Promise.withResolvers ??= () => {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
};

/** Starts the flows, and lets them go on once all hold a slot. */
async function together(flow, count) {
  let arrivals = 0;
  const { promise: allArrived, resolve: open } = Promise.withResolvers();
  const arrived = () => (++arrivals === count && open(), allArrived);
  const rest = Promise.all(Array.from({ length: count }, () => flow(arrived)));
  await Promise.race([allArrived, rest]);
  return { rest };
}

/** The second flow finds the only slot free if the first gave it back. */
async function inTurn(flow) {
  await flow();
  return { rest: flow() };
}

async function outcomeOf({ file, flows, shouldStall }) {
  try {
    const { flow } = await import(pathToFileURL(file));
    const { rest } = await (flows === "in turn" ? inTurn(flow) : together(flow, flows));
    const finished = rest.then(() => "finishes");
    return await (shouldStall ? Promise.race([finished, sleep(WATCH_MS, "stalls")]) : finished);
  } catch (error) {
    return `fails: ${error.message}`;
  }
}

const outcomes = [];
for (const program of JSON.parse(process.argv[2])) outcomes.push(await outcomeOf(program));
process.stdout.write(JSON.stringify(outcomes), () => process.exit(0));
