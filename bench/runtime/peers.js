/** The three-state mutex of Drepper's "Futexes Are Tricky", in one word. */
export function lockFutex(words, index) {
  let state = Atomics.compareExchange(words, index, 0, 1);
  if (state === 0) return;
  if (state !== 2) state = Atomics.exchange(words, index, 2);
  while (state !== 0) {
    Atomics.wait(words, index, 2);
    state = Atomics.exchange(words, index, 2);
  }
}

export function unlockFutex(words, index) {
  if (Atomics.exchange(words, index, 0) === 2) Atomics.notify(words, index, 1);
}
