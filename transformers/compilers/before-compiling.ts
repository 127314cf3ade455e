/** Edits to TypeScript for what a compiler of single files would get wrong. None adds a line. */
import { Kind, setOf, type Tokens } from '../scan/tokens.js';
import { unmarkedNames } from '../scan/typescript-syntax.js';
import { Edits, unusedName } from '../syntax/edits.js';
import type { TypeScriptFile } from './typescript-file.js';

/** Where to insert `type` in the imports and exports of which tsc emits nothing. */
export function offsetsOfErased({ tokens, options }: TypeScriptFile): number[] {
  const isTop = (at: number): boolean => tokens.opener(at) < 0;
  const lists = [...tokens.findWord('import'), ...tokens.findWord('export')]
    .filter((keyword) => isTop(keyword) && tokens.is(keyword + 1, '{'))
    .map((keyword) => keyword + 1);
  const ambient = ambientNames(tokens);
  return lists
    .flatMap((opener) => {
      if (!tokens.is(tokens.closer(opener) + 1, 'from'))
        return unmarkedNames(tokens, opener).filter((at) => ambient.has(tokens.value(at)));
      return tokens.is(opener + 1, '}') && options.verbatimModuleSyntax !== true ? opener : [];
    })
    .map((at) => tokens.start(at));
}

const DECLARES_VALUE = setOf('abstract class const enum function let var');

/** The values that a file only declares, as in `declare const VERSION: string`. */
function ambientNames(tokens: Tokens): Set<string> {
  const names = new Set<string>();
  for (const keyword of tokens.findWord('declare')) {
    if (tokens.opener(keyword) >= 0 || !tokens.isOneOf(keyword + 1, DECLARES_VALUE)) continue;
    let at = keyword + 1;
    while (tokens.isOneOf(at, DECLARES_VALUE)) at++;
    names.add(tokens.value(at));
    for (; at < tokens.count && !tokens.is(at, ';'); at = Math.max(at, tokens.closer(at)) + 1) {
      if (tokens.is(at, ',') && tokens.is(at + 2, ':')) names.add(tokens.value(at + 1));
      else if (tokens.startsLine(at + 1) && !tokens.is(at, ',')) break;
    }
  }
  return names;
}

const MODIFIERS = setOf('abstract declare override private protected public static');

/**
 * swc leaves `accessor` as it is under experimental decorators, and no Node runs it. Each becomes a
 * getter, which takes the decorators as tsc's does, a setter and a private field.
 */
export function withoutAccessors(source: string, tokens: Tokens): string {
  const edits = new Edits(source);
  for (const keyword of tokens.findWord('accessor')) {
    const isNamed = [Kind.Name, Kind.String].includes(tokens.kind(keyword + 1));
    const isMember = tokens.is(tokens.opener(keyword), '{') && !tokens.startsLine(keyword + 1);
    const name = tokens.text(keyword + 1);
    if (!isMember || !(isNamed || name.startsWith('#')) || !endsName(tokens, keyword + 2)) continue;
    const modifiers = [];
    for (let at = keyword - 1; tokens.isOneOf(at, MODIFIERS); at--) modifiers.push(tokens.text(at));
    if (modifiers.includes('abstract') || modifiers.includes('declare')) continue;
    const field = `#${unusedName(source, `accessor${keyword}`)}`;
    const kind = modifiers.includes('static') ? 'static ' : '';
    edits.replace(
      tokens.start(keyword),
      tokens.end(keyword + 1),
      `get ${name}() { return this.${field}; } ${kind}set ${name}(value) { this.${field} = value; } ${kind}${field}`,
    );
  }
  return edits.apply();
}

const AFTER_NAME = setOf('= : ; ! ? }');

/** This tells `accessor x = 1` from a variable of that name, as in `accessor in object`. */
const endsName = (tokens: Tokens, next: number): boolean =>
  tokens.isOneOf(next, AFTER_NAME) || tokens.startsLine(next);
