/** A map that keeps the entries used last, between half of `limit` and all of it. */
export class Recent<K, V> {
  #young = new Map<K, V>();
  #old = new Map<K, V>();

  constructor(
    readonly limit: number,
    readonly onForget?: (value: V) => void,
  ) {}

  get(key: K): V | undefined {
    const young = this.#young.get(key);
    if (young !== undefined) return young;
    const old = this.#old.get(key);
    if (old !== undefined) this.set(key, old);
    return old;
  }

  set(key: K, value: V): void {
    this.#old.delete(key);
    this.#young.set(key, value);
    if (this.#young.size < this.limit / 2) return;
    if (this.onForget) for (const forgotten of this.#old.values()) this.onForget(forgotten);
    this.#old = this.#young;
    this.#young = new Map();
  }
}
