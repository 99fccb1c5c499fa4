import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { PACKAGE, useChromium } from "./chromium.js";

const { openTabs } = useChromium();

test("in the HTML lock graph, a cycle is red and clicking an edge shows its code", async () => {
  const folder = mkdtempSync(join(tmpdir(), "lock-graph-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const command = [join(PACKAGE, "../eslint-plugin-lock-order/bin.js"), "graph", "--no-config", "--format", "html"];
  writeFileSync(
    join(folder, "index.html"),
    execFileSync(process.execPath, command, { cwd: join(PACKAGE, "../../fixtures/shop"), stdio: "pipe" }),
  );
  const [tab] = await openTabs(pathToFileURL(join(folder, "index.html")).href);

  const colours = await tab
    .locator("svg a path:not(.target)")
    .evaluateAll((edges) => edges.map((edge) => getComputedStyle(edge).stroke));
  expect(colours).toEqual(["rgb(209, 36, 47)", "rgb(209, 36, 47)", "rgb(87, 96, 106)"]);
  expect(await tab.locator("section:visible").count()).toBe(0);

  await tab.locator("svg a text", { hasText: "checkout.js:8" }).click();
  expect(await tab.locator("section:visible h2").innerText()).toBe("orders → mail");
  expect(await tab.locator("section:visible mark").allInnerTexts()).toEqual([
    expect.stringContaining('await send("Thank you")'),
    expect.stringContaining("<b>${text}</b>"),
  ]);
});
