/** Bounds that keep the watcher's memory and time flat. docs/run.md lists those that a user can meet. */
export const WATCH_LIMITS = {
  /** Frames of a stack. */
  frames: 32,
  /** Orders remembered. Past this, the half that was seen longest ago is forgotten. */
  orders: 20_000,
  /** Orders followed in search of a cycle through a new one. */
  search: 2_000,
  /** Different places for which a finding, a note or an order is sent. */
  places: 5_000,
  /** Keys remembered, to count each once. */
  keys: 10_000,
  /** Characters of a key. A longer one is known by its start and a hash. */
  keyLength: 80,
  /** Holds that one flow carries. */
  holdsInFlow: 16,
  /** Requests that one flow remembers having waited for. */
  causes: 32,
  /** Requests under one hold that are not yet known to be awaited. */
  requestsUnderHold: 256,
  /** Holds listed for the status. */
  liveHolds: 10_000,
} as const;
