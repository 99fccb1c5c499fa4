import { unpack } from "../../corpus/packages.js";
import { lintEdits, lintProject, WITH_FIXES, withMarkdown } from "./lint.js";
import { generatePoolProject } from "./projects.js";

const livekit = () => unpack("livekit-client@2.25.0");
const rxjs = () => unpack("rxjs@7.8.2");

/** It has one leak. */
const lintLivekit = (withPlugin, options) => lintProject(livekit(), withPlugin, { findings: 1, ...options });
const lintGuide = (withPlugin, from, cwd = livekit()) => lintProject(cwd, withPlugin, withMarkdown(cwd, 100, from));
const lintPools = (withPlugin) => lintProject(generatePoolProject(200), withPlugin, { findings: 1 });

/** Each row is one measurement, with the plugin and without. */
const MEASUREMENTS = [
  ["livekit-client, time", "s", 1.25, async (withPlugin) => (await lintLivekit(withPlugin)).seconds],
  ["livekit-client, memory", "MB", 1.5, async (withPlugin) => (await lintLivekit(withPlugin)).megabytes],
  ["livekit-client, with --fix", "s", 1.35, async (withPlugin) => (await lintLivekit(withPlugin, WITH_FIXES)).seconds],
  ["100 Markdown blocks", "s", 1.5, async (withPlugin) => (await lintGuide(withPlugin, "another-package")).seconds],
  [
    "the same, importing the project",
    "s",
    1.5,
    async (withPlugin) => (await lintGuide(withPlugin, "livekit-client")).seconds,
  ],
  ["a pool in every file", "s", 1.35, async (withPlugin) => (await lintPools(withPlugin)).seconds],
  ["rxjs, time", "s", 1.05, async (withPlugin) => (await lintProject(rxjs(), withPlugin)).seconds],
  [
    "an edit to a file with locks",
    "ms",
    1.5,
    (withPlugin) => lintEdits(livekit(), "src/room/track/LocalTrack.ts", withPlugin),
  ],
  [
    "an edit to a file without",
    "ms",
    1.5,
    (withPlugin) => lintEdits(livekit(), "src/room/participant/publishUtils.ts", withPlugin),
  ],
];

export const cases = Object.fromEntries(
  MEASUREMENTS.flatMap(([name, , , measure]) => [
    [name, () => measure(true)],
    [`${name}, no plugin`, () => measure(false)],
  ]),
);

export const rows = MEASUREMENTS.map(([name, unit, atMost]) => ({
  name,
  subject: name,
  peer: `${name}, no plugin`,
  unit,
  atMost,
}));
