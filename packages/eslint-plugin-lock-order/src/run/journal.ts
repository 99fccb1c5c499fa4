/* All that the watched threads have told, with each finding printed once, as soon as it stands. */
import { findingOf, type Finding, type Leg } from "./findings.js";
import type { Letter } from "./inbox.js";
import { Places } from "./places.js";
import { findingLines, print, statusLines } from "./printing.js";
import type { Problem, Take } from "./protocol.js";
import { siteText, takingOf, type Taking } from "./takes.js";

interface Suspicion {
  readonly sender: string;
  readonly problem: Problem;
  readonly dueAt: number;
  /** Its finding, once it has been printed. */
  finding?: Finding;
}

export class Journal {
  readonly #places: Places;
  readonly #findings = new Map<string, Finding>();
  /** The ids of the findings that nothing can take back. */
  readonly #proved = new Set<string>();
  readonly #suspicions = new Map<string, Suspicion>();
  readonly #orders: { sender: string; held: Take; wanted: Take }[] = [];
  readonly #said = new Set<string>();

  constructor(cwd: string) {
    this.#places = new Places(cwd);
  }

  get findings(): Finding[] {
    return [...this.#findings.values()];
  }

  get orders(): Leg[] {
    return this.#orders.map(({ sender, held, wanted }) => ({
      held: this.#resolver(sender)(held),
      wanted: this.#resolver(sender)(wanted),
    }));
  }

  #resolver(sender: string): (take: Take) => Taking {
    return (take) => takingOf(take, sender, this.#places);
  }

  /** Reads `letters`, and then lets stand each suspicion that is due by `time`. */
  update(letters: readonly Letter[], time: number): void {
    const cleared = letters.flatMap((letter) => this.#read(letter) ?? []);
    for (const suspicion of this.#suspicions.values())
      if (suspicion.dueAt <= time) suspicion.finding ??= this.#add(suspicion.sender, suspicion.problem);
    for (const finding of cleared) this.#withdraw(finding);
  }

  warn(text: string): void {
    this.#sayOnce(text, [`lock-order: warning: ${text}`]);
  }

  /** Returns a finding that was printed, if the letter takes away its ground. */
  #read({ sender, message }: Letter): Finding | undefined {
    const resolve = this.#resolver(sender);
    switch (message.type) {
      case "problem":
        this.#proved.add(this.#add(sender, message.problem).id);
        break;
      case "suspicion":
        this.#suspicions.set(`${sender} ${message.id}`, { sender, problem: message.problem, dueAt: message.dueAt });
        break;
      case "cleared": {
        const suspicion = this.#suspicions.get(`${sender} ${message.id}`);
        this.#suspicions.delete(`${sender} ${message.id}`);
        return suspicion?.finding;
      }
      case "order":
        this.#orders.push({ sender, ...message.order });
        break;
      case "longWait": {
        const takes = message.locks
          .slice(0, 1)
          .flatMap(({ holders, waiters }) => [...holders.slice(0, 1), ...waiters.slice(0, 1)]);
        const heading = "lock-order: note: a long wait, which may yet end. This is no finding.";
        this.#sayOnce(takes.map((take) => siteText(resolve(take).stack[0])).join(), [
          heading,
          ...statusLines(message.locks, resolve),
        ]);
        break;
      }
      case "status": {
        const [pid, thread] = sender.split("-");
        const lines = statusLines(message.locks, resolve);
        const heading = `lock-order: process ${pid}${thread === "0" ? "" : `, worker ${thread}`}:`;
        print([heading, ...(lines.length > 0 ? lines : ["  no lock is held or wanted"])]);
        break;
      }
      case "map":
        this.#places.addMap(sender, message.file, message.url);
        break;
      case "warning":
        this.warn(message.text);
    }
    return undefined;
  }

  #add(sender: string, problem: Problem): Finding {
    const finding = findingOf(problem, this.#resolver(sender));
    if (!this.#findings.has(finding.id)) {
      this.#findings.set(finding.id, finding);
      print(findingLines(finding));
    }
    return finding;
  }

  #withdraw({ id, rule, sites }: Finding): void {
    const stands = this.#proved.has(id) || [...this.#suspicions.values()].some(({ finding }) => finding?.id === id);
    if (!stands && this.#findings.delete(id))
      print([`lock-order: the wait ended after all, so ${rule} at ${siteText(sites[0])} is withdrawn.`]);
  }

  #sayOnce(id: string, lines: readonly string[]): void {
    if (!this.#said.has(id)) print(lines);
    this.#said.add(id);
  }
}
