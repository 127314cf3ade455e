/** The named exports of a CommonJS file, found as Node finds them: in its text, before it runs. */
import type * as Lexer from 'cjs-module-lexer';
import { isJsonOrAddon } from '../../transformers/languages.js';
import { libraries } from '../host/libraries.js';
import type { Facts } from '../source/facts.js';
import { orNothing } from '../support/errors.js';
import { memoize } from '../support/values.js';
import type { Resolver } from './resolver.js';
import type { Target } from './specifiers.js';

const lex = memoize(({ text }: Facts): Lexer.Exports => {
  const { parse } = libraries.own('cjs-module-lexer') as typeof Lexer;
  return orNothing(() => parse(text)) ?? { exports: [], reexports: [] };
});

/** Includes the names of files that are re-exported whole. `codeOf` gives their JavaScript. */
export function commonJsNames(
  first: Facts,
  resolver: Resolver,
  codeOf: (target: Target) => Facts,
): Set<string> {
  const names = new Set<string>();
  const texts = new Map([[first.filename, first]]);
  for (const text of texts.values()) {
    const { exports, reexports } = lex(text);
    for (const name of exports) names.add(name);
    for (const specifier of reexports) {
      const target = resolver.tryResolve(specifier, text.filename, 'require');
      if (target?.kind !== 'file' || texts.has(target.id) || isJsonOrAddon(target.id)) continue;
      texts.set(target.id, codeOf(target));
    }
  }
  return names;
}
