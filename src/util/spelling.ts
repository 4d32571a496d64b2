/** The candidate that the word differs least from, and by how many slips. */
export function nearestWord(
  word: string,
  candidates: readonly string[],
): { nearest: string; slips: number } {
  let best = { nearest: '', slips: Infinity };
  for (const candidate of candidates) {
    const slips = countSlips(word, candidate);
    if (slips < best.slips) best = { nearest: candidate, slips };
  }
  return best;
}

/** The candidate that the word is most likely a misspelling of. Case, `-` and `_` do not count. */
export function nearMissOf(word: string, candidates: readonly string[]): string | undefined {
  const bare = (text: string) => text.toLowerCase().replace(/[\s_.-]/g, '');
  const given = bare(word);
  const plausible = candidates.filter((each) => Math.abs(bare(each).length - given.length) <= 2);
  const { nearest, slips } = nearestWord(given, plausible.map(bare));
  const isNear = slips <= (nearest.length < 6 ? 1 : 2);
  return isNear ? plausible.find((each) => bare(each) === nearest) : undefined;
}

/** A slip is a letter that is missing, added or wrong, or two that are swapped. */
function countSlips(from: string, to: string): number {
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
