import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms } from "../support/project.js";

const STANDARD = `function serial(method: any) {
  return function (this: any, ...args: any[]) { return gate.runExclusive(() => method.apply(this, args)); };
}`;

describe("decorators", () => {
  checkPrograms(
    {
      "the report sits in the method": `${STANDARD}
        export class Till {
          @serial async total() {}
          async check() { await this.total(); }
          @serial async add() {
            await this.check(); //! heldAlready
          }
        }`,
      "a descriptor that is returned": `
        function serial(_target: object, _key: string, descriptor: PropertyDescriptor) {
          const original = descriptor.value;
          return { ...descriptor, value(...args: any[]) { return gate.runExclusive(() => original.call(this, ...args)); } };
        }
        export class Till {
          @serial static async total() {}
          @serial static async add() { await Till.total(); } //! heldAlready
        }`,
      "under a decorator from a package, and over one that logs": `${STANDARD}
        import { traced } from "tracing";
        function logged(method: any) { return function (this: any, ...args: any[]) { console.log(args); return method.apply(this, args); }; }
        export class Till {
          @traced @serial async total() {}
          @serial @logged async add() { await this.total(); } //! heldAlready
        }`,
      "a caller that holds the decorator's lock": `${STANDARD}
        class Till { @serial async total() {} }
        export const f = (till: Till) => gate.runExclusive(() => till.total()); //! heldAlready`,
      "a cycle through a decorated method": `${STANDARD}
        export class Till {
          @serial async total() {}
          @serial async add() { await a.runExclusive(work); } //! cycle
          audit() { return a.runExclusive(() => this.total()); } //! cycle
        }`,
      "the decorator's lock is a gate": `${STANDARD}
        export class Till {
          @serial async add() { await a.runExclusive(() => b.runExclusive(work)); }
          @serial async remove() { await b.runExclusive(() => a.runExclusive(work)); }
        }`,
      "a decorator that only schedules the method": `
        function later(method: any) { return function (this: any) { setTimeout(() => method.call(this)); }; }
        export class Till {
          @later async total() { await a.runExclusive(work); }
          add() { return a.runExclusive(async () => { await this.total(); }); }
        }`,
    },
    { prelude: ASYNC_MUTEX, file: "app.ts" },
  );

  checkPrograms({
    "a factory of decorators, by key": {
      "synchronized.ts": `import AsyncLock from "async-lock";
        const locks = new AsyncLock();
        export const synchronized = (key: string): MethodDecorator => (_target, _key, descriptor: any) => {
          const original = descriptor.value;
          descriptor.value = async function (...args: any[]) { return locks.acquire(key, () => original.apply(this, args)); };
        };`,
      "till.ts": `import { synchronized } from "./synchronized.js";
        export class Till {
          @synchronized("cash") async total() {}
          @synchronized("log") async note() {}
          @synchronized("cash") async add() {
            await this.note();
            await this.total(); //! heldAlready
          }
        }`,
    },
  });
});
