import type { Form } from "../../../libraries/row.js";
import type { WatchedRow } from "../../protocol.js";
import type { Flow } from "../tracking/flow.js";
import type { Hold, Request } from "../tracking/model.js";

/** One call of an acquiring method. */
export interface Call {
  readonly request: Request;
  readonly form: Form;
  readonly row: WatchedRow;
  /** The caller's flow, and later also what the callback waited for. */
  flow: Flow;
  /** The hold of its callback, while that runs. */
  hold: Hold | undefined;
  /** Takes it off its worker's list. */
  withdraw: (() => void) | undefined;
}

/** Ties each job that a queue's worker is given to the call that brought it. */
export interface JobList {
  expect(job: unknown, call: Call): void;
}
