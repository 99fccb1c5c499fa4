import { isCollection, isObject, isRecord, setOwn } from "../arguments.js";

/** Gives the replacement of an object, or undefined to look inside it. */
type Replace = (value: object, path: readonly PropertyKey[]) => object | undefined;

/**
 * Rebuilds the records, arrays, maps and sets of a value around the replacements. Other objects are kept as they are,
 * and shown to `inspectOther`.
 */
export function replaceIn(root: unknown, replace: Replace, inspectOther?: Replace): unknown {
  const rebuilt = new Map<object, object>();
  const path: PropertyKey[] = [];

  const visitAt = (key: PropertyKey, value: unknown): unknown => {
    if (!isObject(value)) return value;
    path.push(key);
    const result = visit(value);
    path.pop();
    return result;
  };

  const start = <Container extends object>(value: object, container: Container): Container => {
    rebuilt.set(value, container);
    return container;
  };

  const visit = (value: object): object => {
    const known = replace(value, path) ?? rebuilt.get(value);
    if (known) return known;
    if (Array.isArray(value)) {
      const array = start(value, new Array<unknown>(value.length));
      value.forEach((item, index) => (array[index] = visitAt(index, item)));
      return array;
    }
    if (isCollection<Map<unknown, unknown>>(value, Map)) {
      const map = start(value, new Map());
      for (const [key, item] of value) map.set(visitAt(map.size, key), visitAt(map.size, item));
      return map;
    }
    if (isCollection<Set<unknown>>(value, Set)) {
      const set = start(value, new Set());
      for (const item of value) set.add(visitAt(set.size, item));
      return set;
    }
    if (!isRecord(value) && Object.getPrototypeOf(value) !== null) return inspectOther?.(value, path) ?? value;
    const record = start(value, {});
    for (const [key, item] of Object.entries(value)) setOwn(record, key, visitAt(key, item));
    return record;
  };

  return isObject(root) ? visit(root) : root;
}
