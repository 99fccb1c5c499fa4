/* Stacks. Taking one is cheap and reading it is not, so each is read only when it is needed. */
import { dirname, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Frame } from "../../protocol.js";
import { WATCH_LIMITS } from "../limits.js";

export interface RawFrame extends Frame {
  /** The same for every frame of one function. */
  readonly functionId: string;
}

const libraryFolders = new Set<string>();
const files = new Map<string, { file: string; isLibrary: boolean }>();

/** For a lock package that is linked, and so lies outside `node_modules`. */
export function addLibraryFolder(folder: string): void {
  libraryFolders.add(folder + sep);
}

/** A path, for a URL that a loader may have added a query to. */
export function pathOf(name: string): string {
  return name.startsWith("file:") ? fileURLToPath(name) : name;
}

function fileFacts(name: string): { file: string; isLibrary: boolean } {
  let facts = files.get(name);
  if (!facts) {
    const file = pathOf(name);
    const isLibrary =
      file.includes(`${sep}node_modules${sep}`) ||
      [...libraryFolders].some((folder) => (dirname(file) + sep).startsWith(folder));
    if (files.size >= WATCH_LIMITS.places) files.clear();
    files.set(name, (facts = { file, isLibrary }));
  }
  return facts;
}

function errorOfDepth(depth: number): Error {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = depth;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}

const giveCallSites = (_error: Error, sites: NodeJS.CallSite[]) => sites;

function callSitesOf(error: Error): NodeJS.CallSite[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only put back
  const { prepareStackTrace } = Error;
  Error.prepareStackTrace = giveCallSites;
  try {
    const sites: unknown = error.stack;
    // V8 gives text instead while it is formatting another stack.
    return Array.isArray(sites) ? (sites as NodeJS.CallSite[]) : [];
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
  }
}

export class Trace {
  #error: Error | undefined;
  #frames: RawFrame[] = [];
  #ownNames: string[] = [];

  constructor(depth: number = WATCH_LIMITS.frames) {
    this.#error = errorOfDepth(depth);
  }

  /** Innermost first, without Node's frames and the watcher's. */
  get frames(): readonly RawFrame[] {
    this.read();
    return this.#frames;
  }

  /** The names of the watcher's own functions that await, in the stack. */
  get ownNames(): readonly string[] {
    this.read();
    return this.#ownNames;
  }

  read(): void {
    if (!this.#error) return;
    const sites = callSitesOf(this.#error);
    this.#error = undefined;
    // The first frame is the watcher's, which is built into one file.
    const ownFile = sites[0]?.getFileName();
    for (const site of sites) {
      const name = site.getFileName();
      if (!name || name.startsWith("node:")) continue;
      if (name === ownFile) {
        if (site.isAsync()) this.#ownNames.push(site.getFunctionName() ?? "");
        continue;
      }
      const { file, isLibrary } = fileFacts(name);
      this.#frames.push({
        name: site.getFunctionName() ?? undefined,
        file,
        line: site.getLineNumber() ?? 1,
        column: site.getColumnNumber() ?? 1,
        isLibrary,
        functionId: `${site.getEnclosingLineNumber()}:${site.getEnclosingColumnNumber()}:${file}`,
      });
    }
  }
}

export function placeOf(frame: Frame | undefined): string {
  return frame ? `${frame.line}:${frame.column}:${frame.file}` : "";
}

/** Whether the nearest caller outside the watcher is in `file`. */
export function isCalledFrom(file: string): boolean {
  const names = callSitesOf(errorOfDepth(8)).map((site) => site.getFileName());
  return names.find((name) => name !== names[0]) === file;
}
