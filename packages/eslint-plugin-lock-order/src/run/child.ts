/* Runs the user's command as if nothing stood between it and its caller. */
import { constants } from "node:os";
import { isatty } from "node:tty";
import spawn from "cross-spawn";
import { UsageError } from "../cli/usage-error.js";

export type Outcome = { readonly status: number } | { readonly signal: NodeJS.Signals };

const PASSED_ON: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1"];
/** A terminal sends these to the command itself, and to many programs a second one means "stop at once". */
const FROM_KEYBOARD: readonly NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

export function runChild([command = "", ...args]: readonly string[], env: NodeJS.ProcessEnv): Promise<Outcome> {
  const child = spawn(command, args, { env, stdio: "inherit" });
  const passOn = (signal: NodeJS.Signals) => {
    if (!(isatty(0) && FROM_KEYBOARD.includes(signal))) child.kill(signal);
  };
  const signals = PASSED_ON.filter((signal) => signal in constants.signals);
  for (const signal of signals) process.on(signal, passOn);
  return new Promise<Outcome>((resolve, reject) => {
    child.on("exit", (status, signal) => resolve(signal ? { signal } : { status: status ?? 0 }));
    child.on("error", ({ code, message }: NodeJS.ErrnoException) => {
      const cause =
        code === "ENOENT" ? "there is no such command" : code === "EACCES" ? "it is not executable" : message;
      reject(new UsageError(`Cannot run "${command}": ${cause}.`));
    });
  }).finally(() => {
    for (const signal of signals) process.off(signal, passOn);
  });
}

/** The exit status for an outcome. If a signal ended the command, it ends this process too. */
export function passOutcomeOn(outcome: Outcome): number {
  if ("status" in outcome) return outcome.status;
  // Node answers this one by starting its debugger.
  if (outcome.signal !== "SIGUSR1") process.once("exit", () => process.kill(process.pid, outcome.signal));
  return 128 + constants.signals[outcome.signal];
}
