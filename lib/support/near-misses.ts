/** The number of letters to add, drop, change or swap to get from one word to the other. */
function distance(a: string, b: string): number {
  let twoAgo: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const changed = previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const bySwap = swapped ? twoAgo[j - 2]! + 1 : Infinity;
      row.push(Math.min(changed, bySwap, previous[j]! + 1, row[j - 1]! + 1));
    }
    [twoAgo, previous] = [previous, row];
  }
  return previous[b.length]!;
}

/** The candidates within `limit` edits of `word`, the nearest first. */
export function nearest(word: string, candidates: Iterable<string>, limit = Infinity): string[] {
  return [...new Set(candidates)]
    .map((name) => ({ name, edits: distance(word.toLowerCase(), name.toLowerCase()) }))
    .filter(({ edits }) => edits <= limit)
    .sort((a, b) => a.edits - b.edits)
    .map(({ name }) => name);
}

/** A sentence to end an error message with, or nothing if no candidate is close. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const misses = nearest(word, candidates, Math.max(2, Math.floor(word.length / 3))).slice(0, 3);
  return misses.length > 0
    ? ` Did you mean ${misses.map((name) => `'${name}'`).join(' or ')}?`
    : '';
}
