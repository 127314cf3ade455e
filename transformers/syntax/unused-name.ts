/** A name that no name in `source` contains: `first`, or else `prefix` and a number, as long. */
export function unusedName(source: string, first: string, prefix = '$'): string {
  if (!source.includes(first)) return first;
  const taken = new Set(source.match(/(?<!\d)\d+(?=\$)/g));
  let number = 1;
  while (taken.has(String(number))) number++;
  return `${prefix}${number}$`.padEnd(first.length, '$');
}
