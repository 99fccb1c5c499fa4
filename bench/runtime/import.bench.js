// What every worker pays before its first lock.

async function timeImport(specifier) {
  const start = performance.now();
  const { Mutex } = await import(specifier);
  const ms = performance.now() - start;
  if (typeof Mutex !== "function") throw new Error(`${specifier} has no Mutex.`);
  return ms;
}

/** The work is the same every time, so all that varies is how much other programs slow it down. */
export const summarise = (samples) => Math.min(...samples);

export const cases = {
  runtime: () => timeImport("@lock-order/runtime"),
  "async-mutex": () => timeImport("async-mutex"),
};

export const rows = [
  { name: "importing the package", subject: "runtime", peer: "async-mutex", unit: "ms", atMost: 1.5 },
];
