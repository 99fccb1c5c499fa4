// The counts of a lock that one thread may hold several times at once. A `Mutex` has no use for them.

import { Mode } from "../raw/modes.js";
import { Access, modeOf, type Counting } from "./core.js";

export const COUNTING: Counting = {
  admits(core, mode) {
    if (mode === Mode.Read) return core.ownerMode !== Mode.Write;
    return mode === Mode.Upgradable ? core.ownerMode === Mode.None : mode === Mode.Upgrade && core.readers === 0;
  },

  addHold(core, access) {
    core.holds++;
    if (modeOf(access) === Mode.Read) core.readers++;
    else if (core.ownerMode !== Mode.Write) core.ownerMode = modeOf(access);
    if (access & Access.Blocking) core.blockingHolds++;
  },

  endsMode(core, access) {
    if (access & Access.Blocking) core.blockingHolds--;
    core.holds--;
    if (modeOf(access) === Mode.Read) return --core.readers === 0;
    if (core.holds === core.readers) core.ownerMode = Mode.None;
    return core.ownerMode === Mode.None;
  },
};
