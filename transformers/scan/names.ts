/** The names that a source mentions. */
import { scan } from './scanner.js';
import { Kind, setOf, type Tokens } from './tokens.js';

/** Every name that does not follow a dot: variables, but also keywords, keys and labels. */
export function namesIn(tokens: Tokens): Set<string> {
  const names = new Set<string>();
  for (let index = 0; index < tokens.count; index++) {
    if (tokens.kind(index) === Kind.Name && !tokens.isMember(index)) names.add(tokens.value(index));
  }
  return names;
}

/** Whether one of the words is a variable, a member or a whole string. */
export const mentions = (tokens: Tokens, ...words: string[]): boolean =>
  tokens.some(
    (index) =>
      (tokens.kind(index) === Kind.Name || tokens.kind(index) === Kind.String) &&
      words.includes(tokens.value(index)),
  );

/** Returns a test of whether the code may use a variable. Code with `eval` may use any. */
export function variableTest(source: string): (name: string) => boolean {
  const names = namesIn(scan(source));
  return (name) => names.has(name) || names.has('eval');
}

const BEFORE_TARGET = setOf('( [ { , : ...');
const AFTER_TARGET = setOf(') ] } ,');
const ASSIGNS = setOf('= in of');

/** The names that may be assigned to, also by destructuring. The set may have too many. */
export function assignedNames(tokens: Tokens): Set<string> {
  const names = new Set<string>();
  const patterns = new Set<number>();
  for (let index = 0; index < tokens.count; index++) {
    const isInPattern = patterns.has(tokens.opener(index));
    const closer = tokens.closer(index);
    if (closer >= 0 && (isInPattern || tokens.isOneOf(closer + 1, ASSIGNS))) patterns.add(index);
    if (tokens.kind(index) !== Kind.Name || tokens.isMember(index)) continue;
    const isTarget =
      tokens.isOneOf(index + 1, ASSIGNS) ||
      (isInPattern &&
        tokens.isOneOf(index - 1, BEFORE_TARGET) &&
        tokens.isOneOf(index + 1, AFTER_TARGET));
    if (isTarget) names.add(tokens.value(index));
  }
  return names;
}
