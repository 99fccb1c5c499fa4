/** Bits for each character of text. A word is some thirty characters apart from the next new one. */
const BITS_PER_CHARACTER = 1;

const WORD_CHARACTERS = Uint8Array.from({ length: 128 }, (_, code) => Number(/[\w$]/.test(String.fromCharCode(code))));

function isWordCharacter(code: number): boolean {
  return code < 128 && WORD_CHARACTERS[code] === 1;
}

function forEachHash(text: string, visit: (hash: number) => void): void {
  let hash = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (isWordCharacter(code)) hash = ((hash << 5) - hash + code) | 0;
    else if (hash !== 0) {
      visit(Math.imul(hash, 0x9e3779b1) >>> 4);
      hash = 0;
    }
  }
  if (hash !== 0) visit(Math.imul(hash, 0x9e3779b1) >>> 4);
}

/** A name to look for in many files. */
export class Word {
  readonly hashes: number[] = [];

  constructor(readonly text: string) {
    forEachHash(text, (hash) => this.hashes.push(hash));
  }
}

/** Tells whether a text has a word, mostly without reading it again: finds callers and heirs with no parsing. */
export class WordFilter {
  readonly #bits: Uint32Array;
  readonly #found = new Set<string>();

  constructor(private readonly text: string) {
    const bits = (this.#bits = new Uint32Array(((text.length * BITS_PER_CHARACTER) >> 5) + 1));
    forEachHash(text, (hash) => {
      const at = (hash >>> 5) % bits.length;
      bits[at] = (bits[at] ?? 0) | (1 << hash);
    });
  }

  has({ text: word, hashes }: Word): boolean {
    for (const hash of hashes) if (!((this.#bits[(hash >>> 5) % this.#bits.length] ?? 0) & (1 << hash))) return false;
    if (this.#found.has(word)) return true;
    const isThere = this.#search(word);
    if (isThere) this.#found.add(word);
    return isThere;
  }

  #search(word: string): boolean {
    const { text } = this;
    for (let at = text.indexOf(word); at >= 0 && word !== ""; at = text.indexOf(word, at + 1)) {
      if (!isWordCharacter(text.charCodeAt(at - 1)) && !isWordCharacter(text.charCodeAt(at + word.length))) return true;
    }
    return false;
  }
}
