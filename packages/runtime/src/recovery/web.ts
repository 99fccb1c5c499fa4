// Recovery for Web Workers. Nothing announces that one has stopped, and `terminate()` returns before it has.
//
// Each worker holds a Web Lock, its lifeline, for as long as it lives. Every other thread queues for it, and recovers
// its own memory when it is granted. That takes a turn of the event loop on both sides. So a worker also shows a beacon,
// for when it never yields or a page spins, and blocked threads learn of deaths from boards.

import { canBlock, hasSharedMemory } from "../host/blocking.js";
import { builtin, type NodeChannel } from "../host/node.js";
import { LAYOUT, perThread, thread } from "../host/thread.js";
import { deaths } from "../waiting/deaths.js";
import { activeWaits } from "../waiting/drivers.js";
import { createBeacon, isGoneAtOnce, watchBeacon } from "./beacon.js";
import { hasOwnBoard } from "./board.js";
import { keepBoard, recoverFrom } from "./deaths.js";

const TOPIC = `@lock-order/runtime/${LAYOUT}/web`;
const LIFELINE = `${TOPIC}/thread/`;

/** How long a page spins before it looks at the beacons, and between looks. */
const STUCK_MS = 250;

/** Without a beacon, this says that the thread holds its lifeline. */
interface News {
  id: number;
  beacon?: string;
}

const web = perThread("web", () => ({
  channel: undefined as BroadcastChannel | undefined,
  hasIntroducedItself: false,
  lifelines: new Set<number>(),
  beacons: new Map<number, { url: string; stopWatching?: () => void }>(),
  /** When this turn of the event loop first found a lock busy. */
  stuckSince: undefined as number | undefined,
}));

const isDeno = (): boolean => "Deno" in globalThis;
const isWorker = (): boolean => "WorkerGlobalScope" in globalThis && !builtin("worker_threads")?.threadId;

/** Storage may be denied, or the document gone. Beacons then do the work of lifelines. */
function ignoreRefusal(): void {}

function noteDeath(id: number): void {
  web.beacons.get(id)?.stopWatching?.();
  web.beacons.delete(id);
  recoverFrom([id]);
}

/** Only for a lifeline that is known to have been held: a free one would be granted at once. */
function watchLifeline(id: number): void {
  if (id === thread.id || web.lifelines.has(id)) return;
  web.lifelines.add(id);
  web.beacons.get(id)?.stopWatching?.();
  navigator.locks
    .request(LIFELINE + id, { mode: "shared" }, () => {
      web.lifelines.delete(id);
      noteDeath(id);
    })
    .catch(ignoreRefusal);
}

function hear({ id, beacon }: News): void {
  if (beacon === undefined) return watchLifeline(id);
  if (id === thread.id) return;
  const isWorthLooking = (): boolean => hasOwnBoard() || activeWaits.size > 0;
  const stopWatching = web.lifelines.has(id) ? undefined : watchBeacon(beacon, isWorthLooking, () => noteDeath(id));
  web.beacons.set(id, { url: beacon, stopWatching });
}

/** Without this, a page that spins on a dead worker's lock would freeze for good. */
function noticeDeathsWhileSpinning(): boolean {
  if (web.stuckSince === undefined) {
    web.stuckSince = performance.now();
    setTimeout(() => (web.stuckSince = undefined));
  }
  // The timers of a hidden tab come late, which only costs a needless look.
  if (performance.now() - web.stuckSince < STUCK_MS) return false;
  const gone = [...web.beacons].filter(([, { url }]) => isGoneAtOnce(url));
  for (const [id] of gone) noteDeath(id);
  web.stuckSince = performance.now();
  return gone.length > 0;
}

async function watchEarlierWorkers(): Promise<void> {
  const { held = [] } = await navigator.locks.query();
  for (const { name, mode } of held) {
    if (mode === "exclusive" && name?.startsWith(LIFELINE)) watchLifeline(Number(name.slice(LIFELINE.length)));
  }
}

async function holdLifeline(): Promise<void> {
  await navigator.locks.request(LIFELINE + thread.id, () => {
    web.channel!.postMessage({ id: thread.id } satisfies News);
    return new Promise(() => {});
  });
}

/** Watches every worker of this origin that loads this package, and lets the other threads watch this one. */
function listen(): boolean {
  const canListen = isDeno() ? "locks" in navigator : globalThis.crossOriginIsolated;
  // A worklet has no BroadcastChannel, and so no means to tell others about itself.
  if (!canListen || !hasSharedMemory() || typeof BroadcastChannel !== "function") return false;
  if (web.channel) return true;
  // In Deno only this class can be unreferenced.
  const Channel = builtin("worker_threads")?.BroadcastChannel as typeof BroadcastChannel | undefined;
  web.channel = new (isDeno() && Channel ? Channel : BroadcastChannel)(TOPIC);
  web.channel.onmessage = ({ data }) => hear(data as News);
  (web.channel as NodeChannel).unref?.();
  watchEarlierWorkers().catch(ignoreRefusal);
  if (isWorker()) holdLifeline().catch(ignoreRefusal);
  else if (!canBlock()) deaths.lookouts.set("beacons", noticeDeathsWhileSpinning);
  return true;
}

/** Makes this thread watch Web Workers, and tell blocked threads of their deaths. */
export function watchWebWorkers(): void {
  if (listen()) keepBoard();
}

/** Returns what must be called before this thread shares anything. */
export function watchWebWorkersByDefault(): () => void {
  if (isWorker()) listen();
  // Deno's main thread is left out, because a request for a lifeline keeps its process alive.
  else if (!isDeno()) watchWebWorkers();
  return introduceThread;
}

function introduceThread(): void {
  // Deno does not revoke the blob URLs of a worker that has stopped.
  if (!web.channel || web.hasIntroducedItself || !isWorker() || isDeno()) return;
  web.hasIntroducedItself = true;
  const beacon = createBeacon();
  if (beacon) web.channel.postMessage({ id: thread.id, beacon } satisfies News);
}
