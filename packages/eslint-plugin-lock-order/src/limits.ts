/** Bounds that keep the analysis fast on any input. docs/analysis.md lists them for users. */
export const LIMITS = {
  /** Characters in one file. */
  /** Characters in a file that a hand-written lock may be built from, and in the file of such a lock. */
  helperSize: 16_000,
  fileSize: 2_000_000,
  /** Source files in one project. */
  projectFiles: 50_000,
  /** Different sets of held locks at one point of a function. */
  states: 64,
  /** Locks held at once. */
  holds: 40,
  /** Statements interpreted for one function, with the wrappers and callbacks it runs. */
  steps: 200_000,
  /** Wrappers and callbacks nested in one another. */
  inlineDepth: 64,
  /** Functions that take no lock themselves, followed for a callback's sake: one inside another, and in all, for one function. */
  helperDepth: 12,
  helpers: 200,
  /** Different locks that one function may wait for, its callees included. */
  waits: 512,
  /** Fields between a variable and its lock, as in `a.b.c.mutex`. */
  pathDepth: 6,
  /** Values that one expression may have, such as the overrides of a method. */
  alternatives: 12,
  /** Functions in one file that use a lock. */
  functions: 3000,
  /** Acquisitions in a project that are looked through for the holders of a lock. */
  acquisitions: 25_000,
  /** Nested acquisitions in one file through which a cycle is looked for. */
  legs: 2000,
  /** Nested acquisitions that are read in search of one file's cycles. */
  graph: 5000,
  /** Paths tried in search of a cycle through one nested acquisition. */
  cycleSearch: 50_000,
} as const;
