/** The named exports of a CommonJS file, found as Node finds them: in its text, before it runs. */
import type * as Lexer from 'cjs-module-lexer';
import { libraries } from '../../host/libraries.js';
import type { Resolver } from '../../resolve/resolver.js';
import { memoize } from '../../support/values.js';

interface Text {
  code: string;
  filename: string;
}

const lex = memoize(({ code }: Text): Lexer.Exports => {
  const { parse } = libraries.own('cjs-module-lexer') as typeof Lexer;
  try {
    return parse(code);
  } catch {
    return { exports: [], reexports: [] };
  }
});

/**
 * Includes the names of the files that it passes on whole. `codeOf` gives such a file's JavaScript,
 * if it has any.
 */
export function commonJsNames(
  first: Text,
  resolver: Resolver,
  codeOf: (filename: string) => string | undefined,
): Set<string> {
  const names = new Set<string>();
  const texts = new Map([[first.filename, first]]);
  for (const text of texts.values()) {
    const { exports, reexports } = lex(text);
    for (const name of exports) names.add(name);
    for (const specifier of reexports) {
      const target = resolver.tryResolve(specifier, text.filename, 'require');
      if (target?.kind !== 'file' || texts.has(target.id)) continue;
      texts.set(target.id, { filename: target.id, code: codeOf(target.id) ?? '' });
    }
  }
  return names;
}
