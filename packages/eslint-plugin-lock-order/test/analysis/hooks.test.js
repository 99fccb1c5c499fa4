import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms } from "../support/project.js";

const IMPORT = `import { Mutex } from "async-mutex";\n`;

/** A store that does `running` under its lock, with `members` to register callbacks by. */
const store = (members, running, mark = "//! heldAlready") => `
  export class Store {
    #mutex = new Mutex();
    ${members}
    read() { return this.#mutex.runExclusive(work); }
    save() { return this.#mutex.runExclusive(async () => { ${running} }); } ${mark}
  }`;
const LIST = `hooks = []; onSave(hook) { this.hooks.push(hook); }`;
const EACH = `for (const hook of this.hooks) await hook(this);`;
const ONE = `const store = new Store();`;
const TWO = `const store = new Store(), other = new Store();`;
const EVENTS = `#listeners = new Map();
  on(event, listener) { const list = this.#listeners.get(event) ?? []; list.push(listener); this.#listeners.set(event, list); }
  async fire(event) { for (const listener of this.#listeners.get(event) ?? []) await listener(); }`;

describe("registered callbacks", () => {
  checkPrograms(
    {
      "a set, all at once": `${store(
        "hooks = new Set(); onSave(hook) { this.hooks.add(hook); }",
        "await Promise.all([...this.hooks].map((hook) => hook()));",
      )} ${ONE} store.onSave(() => store.read());`,
      "a copy of a list that is replaced": `${store(
        "hooks = []; onSave(hook) { this.hooks = [...this.hooks, hook]; }",
        "for (const hook of this.hooks.slice()) await hook();",
      )} ${ONE} async function reload() { await store.read(); } store.onSave(reload);`,
      "a bound method": `${store(LIST, EACH)} ${TWO} store.onSave(store.read.bind(store));`,
      "a hook that is given the object": `${store(LIST, EACH)} ${TWO} store.onSave((saved) => saved.read());`,
      "a hook of one of two objects": `${store(LIST, EACH)} ${TWO} store.onSave(() => store.read());`,
      "a hook that reads the other object": `${store(LIST, EACH, "")} ${TWO} store.onSave(() => other.read());
        export const f = () => other.save();`,
      "a hook that is not awaited": `${store(LIST, "for (const hook of this.hooks) void hook();", "")}
        ${ONE} store.onSave(() => store.read());`,
      "a hook pushed from outside": `${store("hooks = [];", EACH)} ${ONE} store.hooks.push(() => store.read());`,
      "one callback, from a setter": `${store("onSave(hook) { this.saved = hook; }", "await this.saved?.();")}
        ${ONE} store.onSave(() => store.read());`,
      "one callback, assigned from outside": `${store("saved = null;", "if (this.saved) await this.saved();")}
        ${ONE} store.saved = () => store.read();`,
      "plugins with methods": `${store(
        "plugins = []; use(plugin) { this.plugins.push(plugin); }",
        "for (const plugin of this.plugins) await plugin.saving?.();",
      )} ${ONE} store.use({ saving() {} }); store.use({ async saving() { await store.read(); } });`,
      "plugins of a class": `${store(
        "plugins = []; use(plugin) { this.plugins.push(plugin); }",
        "for (const plugin of this.plugins) await plugin.saving(this);",
      )} class Audit { saving(saved) { return saved.read(); } } ${ONE} store.use(new Audit());`,
      "entries of a map": `${store(
        "hooks = new Map(); onSave(name, hook) { this.hooks.set(name, hook); }",
        "for (const [, hook] of this.hooks) await hook();",
      )} ${ONE} store.onSave("audit", () => store.read());`,
      "listeners of the event that is fired": `${store(EVENTS, `await this.fire("saved");`)}
        ${ONE} store.on("saved", () => store.read());`,
      "listeners of another event": `${store(EVENTS, `await this.fire("saving");`, "")}
        ${ONE} store.on("saved", () => store.read()); store.on("saving", async () => {});`,
      "lists in a record": `${store(
        "hooks = { before: [], after: [] }; on(point, hook) { this.hooks[point].push(hook); }",
        "for (const hook of this.hooks.before) await hook();",
      )} ${ONE} store.on("before", () => store.read());`,
      "another list of the record": `${store(
        "hooks = { before: [], after: [] }; on(point, hook) { this.hooks[point].push(hook); }",
        "for (const hook of this.hooks.before) await hook();",
        "",
      )} ${ONE} store.on("after", () => store.read());`,
      "registered by an object that was given the store": `${store(LIST, EACH)}
        export class Index {
          constructor(source) { this.source = source; source.onSave(() => this.rebuild()); }
          rebuild() { return this.source.read(); }
        }
        new Index(new Store());`,
      "registered through an owner": `${store(LIST, EACH)}
        class App {
          store = new Store();
          watch(hook) { this.store.onSave(hook); }
          load() { return this.store.read(); }
        }
        const app = new App();
        app.watch(() => app.load());`,
      "a part's hook takes its owner's lock": `
        class Feed { ${LIST} async publish() { ${EACH} } }
        export class App {
          #mutex = new Mutex();
          feed = new Feed();
          constructor() { this.feed.onSave(() => this.#mutex.runExclusive(work)); }
          run() { return this.#mutex.runExclusive(() => this.feed.publish()); } //! heldAlready
        }`,
      "another part's hook takes its owner's lock": `
        class Feed { ${LIST} async publish() { ${EACH} } }
        export class App {
          #mutex = new Mutex();
          feed = new Feed();
          quiet = new Feed();
          constructor() { this.feed.onSave(() => this.#mutex.runExclusive(work)); }
          run() { return this.#mutex.runExclusive(() => this.quiet.publish()); }
        }`,
      "a static list": `
        const mutex = new Mutex();
        class Hooks {
          static all = [];
          static add(hook) { Hooks.all.push(hook); }
          static async run() { for (const hook of this.all) await hook(); }
        }
        Hooks.add(() => mutex.runExclusive(work));
        export const save = () => mutex.runExclusive(() => Hooks.run()); //! heldAlready`,
      "a list in a factory's closure": `
        function createStore() {
          const mutex = new Mutex(), hooks = [];
          return {
            onSave(hook) { hooks.push(hook); },
            read: () => mutex.runExclusive(work),
            save: () => mutex.runExclusive(async () => { for (const hook of hooks) await hook(); }), //! heldAlready
          };
        }
        export const store = createStore();
        store.onSave(() => store.read());`,
    },
    { prelude: IMPORT },
  );

  checkPrograms({
    "named actions in a file of their own": {
      "actions.js": `const actions = {};
        export function define(name, action) { actions[name] = action; }
        export const perform = (name, ...args) => actions[name](...args);`,
      "app.js": `${ASYNC_MUTEX} import { define, perform } from "./actions.js";
        define("count", () => a.runExclusive(work));
        define("log", async () => {});
        export const f = () => a.runExclusive(() => perform("count")); //! heldAlready
        export const g = () => a.runExclusive(() => perform("log"));`,
    },
  });
});

describe("buses and emitters of other packages", () => {
  checkPrograms(
    {
      "methods that are registered by a list": `
        import { Base } from "base";
        const NAME = "Keys", EXPOSED = ["list", "count"];
        export class KeyController extends Base {
          #mutex = new Mutex();
          constructor({ messenger }) {
            super({ messenger, name: NAME });
            this.messenger.registerMethodActionHandlers(this, EXPOSED);
          }
          list() { return this.#mutex.runExclusive(work); }
          async count() {}
          rotate() { return this.#mutex.runExclusive(() => this.messenger.call("Keys:list")); } //! heldAlready
          check() { return this.#mutex.runExclusive(() => this.messenger.call("Keys:count")); }
          ask() { return this.#mutex.runExclusive(() => this.messenger.call("Others:list")); }
        }`,
      "an action that calls back": `
        export class Keys {
          #mutex = new Mutex();
          constructor(bus) { this.bus = bus; bus.registerActionHandler("Keys:list", () => this.list()); }
          list() { return this.#mutex.runExclusive(work); }
          rotate() { return this.#mutex.runExclusive(() => this.bus.call("Accounts:sync")); } //! heldAlready
        }
        export class Accounts {
          constructor(bus) { this.bus = bus; bus.registerActionHandler("Accounts:sync", this.sync.bind(this)); }
          async sync() { await this.bus.call("Keys:list"); }
        }`,
      "Emittery waits for its listeners": `
        import Emittery from "emittery";
        const events = new Emittery(), others = new Emittery(), SAVED = "saved";
        events.on(SAVED, () => a.runExclusive(work));
        export const f = () => a.runExclusive(() => events.emit(SAVED)); //! heldAlready
        export const g = () => a.runExclusive(() => others.emit(SAVED));`,
      "Node's emitter does not": `
        import { EventEmitter } from "node:events";
        const events = new EventEmitter();
        events.on("saved", () => a.runExclusive(work));
        export const f = () => a.runExclusive(() => events.emit("saved"));`,
      tapable: `
        import { AsyncSeriesHook } from "tapable";
        const hooks = { built: new AsyncSeriesHook(), done: new AsyncSeriesHook() };
        hooks.built.tapPromise("index", () => a.runExclusive(work));
        export const f = () => a.runExclusive(() => hooks.built.promise()); //! heldAlready
        export const g = () => a.runExclusive(() => hooks.done.promise());`,
    },
    { prelude: ASYNC_MUTEX },
  );
});
