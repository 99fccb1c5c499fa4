/* `lock-order run`: plans what to watch, runs the command, and tells what its threads found. */
import { fileURLToPath } from "node:url";
import { ProjectConfig } from "../cli/config.js";
import { printNotes } from "../cli/text.js";
import { realPath } from "../project/disk.js";
import { passOutcomeOn, runChild } from "./child.js";
import { watchedEnvironment } from "./environment.js";
import { Inbox } from "./inbox.js";
import { Journal } from "./journal.js";
import type { RunOptions } from "./options.js";
import { makePlan } from "./plan.js";
import { print, summaryLine } from "./printing.js";
import { clearReport, reportOf, writeReport } from "./report.js";

const WATCHER = fileURLToPath(new URL("./watcher.cjs", import.meta.url));
const STATUS_SIGNAL = "SIGUSR2";
const POLL_INTERVAL = 50;

export async function run(options: RunOptions): Promise<number> {
  const cwd = realPath(process.cwd());
  if (options.report !== undefined) clearReport(options.report);
  const config = new ProjectConfig(cwd, options);
  const settings = await config.settings();
  printNotes(config.notes);

  const journal = new Journal(cwd);
  const inbox = new Inbox(await makePlan(cwd, settings, options.wait, (text) => journal.warn(text)));
  const askForStatus = () => {
    print(["lock-order: asking each process that has used a lock who holds what."]);
    inbox.askForStatus();
  };
  const poll = setInterval(() => {
    // Read first: a suspicion is due only if it had not been cleared by then.
    const time = Date.now();
    journal.update(inbox.collect(), time);
  }, POLL_INTERVAL);
  process.on(STATUS_SIGNAL, askForStatus);
  try {
    const outcome = await runChild(options.command, watchedEnvironment(process.env, inbox.folder, WATCHER));
    journal.update(inbox.collect(), Infinity);
    const { findings } = journal;
    const tally = inbox.tally();
    print([summaryLine(findings.length, tally)]);
    if (options.report !== undefined) writeReport(options.report, reportOf(findings, journal.orders, tally));
    return findings.length > 0 ? 1 : passOutcomeOn(outcome);
  } finally {
    clearInterval(poll);
    process.off(STATUS_SIGNAL, askForStatus);
    inbox.remove();
  }
}
