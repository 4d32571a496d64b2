/** The candidate that is nearest to the word, and its edit distance. */
export function nearestWord(
  word: string,
  candidates: readonly string[],
): { nearest: string; distance: number } {
  let best = { nearest: '', distance: Infinity };
  for (const candidate of candidates) {
    const distance = editDistance(word, candidate);
    if (distance < best.distance) best = { nearest: candidate, distance };
  }
  return best;
}

/** The candidate that the word is most likely a misspelling of. Case, `-` and `_` do not count. */
export function nearMissOf(word: string, candidates: readonly string[]): string | undefined {
  const bare = (text: string) => text.toLowerCase().replace(/[\s_.-]/g, '');
  const given = bare(word);
  const plausible = candidates.filter((each) => Math.abs(bare(each).length - given.length) <= 2);
  const { nearest, distance } = nearestWord(given, plausible.map(bare));
  const isNear = distance <= (nearest.length < 6 ? 1 : 2);
  return isNear ? plausible.find((each) => bare(each) === nearest) : undefined;
}

/**
 * The Damerau-Levenshtein distance: a missing, added or wrong letter, or a swapped pair, counts
 * one.
 */
function editDistance(from: string, to: string): number {
  let earlier: number[] = [];
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const replaced = (row[j] ?? 0) + (from[i] === to[j] ? 0 : 1);
      const isSwap = from[i] === to[j - 1] && from[i - 1] === to[j];
      const swapped = isSwap ? (earlier[j - 1] ?? 0) + 1 : Infinity;
      next.push(Math.min(replaced, swapped, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    [earlier, row] = [row, next];
  }
  return row[to.length] ?? 0;
}

/** Whether an unknown name may be repeated in a message. A base64 secret also reads as `name=`. */
export function isPlainWord(word: string): boolean {
  return /^[a-z_ -]{1,20}$/.test(word);
}
