// A user's minifier cannot shorten property names, so the build shortens the internal ones that every bundle has.
//
// Each property of one of these names is renamed, on whatever object, so none may be part of the public API or of a
// host's. Two copies of the package reach into each other's objects: add to the end, or raise LAYOUT.

const NAMES = `
  core holds access isLive ownerMode queue chain current previous readers blockingHolds hasDraft epoch family members
  last first parent storage isOrdered readAccess enterAtOnce dropLostHolds attempt remote overtaking ceiling liveCore
  stillHolds takeDraft setDraft draft group heir poke depth mutex enter leave handle handTo keyObjection hasFastPath
  unlink isReentrant ignoresPoison isExternal poisons spins addFirstHold admits forgetHolds addHold clearHolds
  endsMode setPoisoned warned callback needsScope pruneAt handlers targets reenters isHeldByTask highest onEmpty
  isPoked settle serve stopLimits expire createHold useAtOnce firstTurn barsTry noticeDeaths enterAfterCollision
  refusesOvertaking finish isUnconstrained position external lastUniqueId mapTo pick stage publish turn kind counting
  addToOwnHold checkSecondRead checkDistinct remove plan health following
`.match(/\w+/g);

const LETTERS = "etnrsioacuhldfpmgywbvkxjqzETNRSIOACUHLDFPMGYWBVKXJQZ";

const shortName = (index) => (LETTERS[Math.floor(index / LETTERS.length) - 1] ?? "") + LETTERS[index % LETTERS.length];

/** The options that have esbuild rename them. */
export const SHORT_NAMES = {
  mangleProps: new RegExp(`^(${NAMES.join("|")})$`),
  mangleCache: Object.fromEntries(NAMES.map((name, index) => [name, shortName(index)])),
};
