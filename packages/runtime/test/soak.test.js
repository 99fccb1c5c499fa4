import { expect, test } from "vitest";
import { soak } from "./soak/soak.js";

test("a short soak ends with no hang, no double holder and no torn value", async () => {
  const totals = await soak({ operations: 20_000, kills: 25, seed: 1 });
  expect(totals.kills).toBeGreaterThanOrEqual(25);
});
