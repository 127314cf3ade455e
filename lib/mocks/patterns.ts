import type { MockEntry } from './entry.js';

/** Whether a key in which each `*` stands for any text matches the whole specifier. */
function matchesPattern(key: string, specifier: string): boolean {
  const [first, ...rest] = key.split('*') as [string, ...string[]];
  const last = rest.pop()!;
  if (!specifier.startsWith(first)) return false;
  let done = first.length;
  for (const part of rest) {
    done = specifier.indexOf(part, done);
    if (done < 0) return false;
    done += part.length;
  }
  return specifier.endsWith(last) && specifier.length - last.length >= done;
}

const precision = ({ key }: MockEntry): number => key.replaceAll('*', '').length;

/** The entries whose key matches, the most precise last. */
export const matchingPatterns = (entries: MockEntry[], specifier: string): MockEntry[] =>
  entries
    .filter(({ key }) => matchesPattern(key, specifier))
    .sort((a, b) => precision(a) - precision(b));
