// Recovery on hosts with `node:worker_threads`.
//
// The parent of a worker sees it exit, but may not have the locks that it held. So the parent announces the death on a
// BroadcastChannel, and every thread recovers the memory that it has. A blocked thread reads the channel between
// sleeps.
//
// The workers of a dead worker die with it, and nobody sees them exit. So each thread announces its ancestors before it
// first uses shared memory.

import { builtin, nodeProcess, type NodeChannel, type NodeWorker } from "../host/node.js";
import { osThreadId } from "../host/os-thread.js";
import { idOfNodeThread, LAYOUT, perThread, thread } from "../host/thread.js";
import { deaths } from "../waiting/deaths.js";
import { boardsToPassOn, type Board } from "./board.js";
import { followBoards, keepBoard, recoverFrom } from "./deaths.js";

const TOPIC = `@lock-order/runtime/${LAYOUT}`;

/**
 * An ancestor is a thread id, or a string that stands for one act of starting a worker. The string covers a worker that
 * never loads this package, and so cannot name itself to its own workers.
 */
type Ancestor = number | string;

type News = { born: number; ancestors: Ancestor[] } | { died: number[] };

interface Inheritance {
  ancestors: Ancestor[];
  boards: Board[];
}

const threads = builtin("worker_threads");

const NO_INHERITANCE: Inheritance = { ancestors: [], boards: [] };

const family = perThread("family", () => ({
  hasStarted: false,
  isListening: false,
  hasIntroducedItself: false,
  channel: undefined as NodeChannel | undefined,
  inherited: NO_INHERITANCE,
  /** The ancestors of every living thread that has introduced itself. */
  lineages: new Map<number, Ancestor[]>(),
  watched: new WeakSet<NodeWorker>(),
  starts: 0,
}));

function hear(news: News): void {
  if ("born" in news) family.lineages.set(news.born, news.ancestors);
  else {
    for (const id of news.died) family.lineages.delete(id);
    recoverFrom(news.died);
  }
}

function readNews(): boolean {
  let hasAnyoneDied = false;
  try {
    for (let letter; family.channel && (letter = threads!.receiveMessageOnPort(family.channel));) {
      hear(letter.message as News);
      hasAnyoneDied ||= "died" in (letter.message as News);
    }
  } catch {
    // Some hosts can only deliver a BroadcastChannel's messages as events.
  }
  return hasAnyoneDied;
}

function announceDeath(id: number, start: string | undefined): void {
  readNews();
  const isDescendant = (ancestors: Ancestor[]): boolean => ancestors.some((one) => one === id || one === start);
  const descendants = [...family.lineages].filter(([, ancestors]) => isDescendant(ancestors));
  const news = { died: [id, ...descendants.map(([descendant]) => descendant)] };
  hear(news);
  family.channel?.postMessage(news);
}

/** Opens the channel, which is put off until it is needed because it is the dearest part of importing this package. */
function listen(): void {
  if (family.isListening) return;
  family.isListening = true;
  const channel = threads?.BroadcastChannel && new threads.BroadcastChannel(TOPIC);
  // A channel that cannot be unreferenced would keep the process alive for ever.
  if (channel?.unref) {
    channel.onmessage = ({ data }) => hear(data as News);
    channel.unref();
    family.channel = channel;
  } else channel?.close();
  // In this order, a death that came too early for the channel is on a board.
  followBoards(family.inherited.boards);
}

/** Calls `onEnd` before any listener hears that the worker has stopped. A listener of ours could be removed. */
function interceptEnd(worker: NodeWorker, onEnd: () => void): void {
  const { emit } = worker;
  if (!emit) return void worker.addEventListener?.("close", onEnd);
  const value: typeof emit = (event, ...args) => {
    // A worker that runs out of memory has stopped by the time of its "error". If nobody listens, no "exit" follows.
    if (event === "exit" || (event === "error" && worker.threadId < 0)) onEnd();
    return emit.call(worker, event, ...args);
  };
  Object.defineProperty(worker, "emit", { value, writable: true, configurable: true });
}

export function watchNodeWorker(worker: NodeWorker, start?: string): void {
  // The id is -1 by the time of the exit event, so it is read now.
  const { threadId } = worker;
  if (threadId < 0 || family.watched.has(worker)) return;
  family.watched.add(worker);
  listen();
  keepBoard();
  interceptEnd(worker, () => announceDeath(idOfNodeThread(threadId), start));
}

const latestStart = (): string => `${thread.id}/${family.starts}`;

/** Watches every worker that this thread starts from now on. Returns what must be called before it shares anything. */
export function watchNewWorkers(): () => void {
  if (!threads || family.hasStarted) return introduceThread;
  family.hasStarted = true;

  family.inherited = (threads.getEnvironmentData?.(TOPIC) as Inheritance | undefined) ?? family.inherited;
  // These getters run each time that a worker is started, as the data is cloned for it.
  threads.setEnvironmentData?.(TOPIC, {
    get ancestors() {
      family.starts++;
      return [...family.inherited.ancestors, thread.id, latestStart()];
    },
    get boards() {
      listen();
      keepBoard();
      return boardsToPassOn();
    },
  });

  // The first of these fires inside the Worker constructor, but not on every host.
  builtin("diagnostics_channel")?.subscribe?.("worker_threads", ({ worker }) => watchNodeWorker(worker, latestStart()));
  nodeProcess!.on("worker", (worker) => watchNodeWorker(worker));
  return introduceThread;
}

function introduceThread(): void {
  deaths.lookouts.set("channel", readNews);
  if (!threads || family.hasIntroducedItself) return;
  family.hasIntroducedItself = true;
  listen();
  // What is shared before the first worker starts must carry the board too.
  if (threads.isMainThread) return keepBoard();
  family.channel?.postMessage({ born: thread.id, ancestors: family.inherited.ancestors });
  // Where others can see for themselves that this thread has stopped, it keeps its locks to the very end.
  if (osThreadId() === 0) nodeProcess!.on("exit", recoverFromOwnExit);
}

/** An uncaught error or `process.exit` leaves time to free this thread's locks, even if its parent is blocked. */
function recoverFromOwnExit(): void {
  // A later listener might still use the locks. In that case the parent frees them, once the thread has stopped.
  if (nodeProcess!.listeners("exit").at(-1) === recoverFromOwnExit) recoverFrom([thread.id]);
}
