/** What JSX compiles to: by the file's own pragmas, such as `@jsx h`, and else by its options. */
import { positionAt } from '../syntax/limits.js';
import { SourceFault } from '../syntax/positions.js';
import type { TypeScriptFile } from './typescript-file.js';

export type Jsx =
  | { runtime: 'automatic'; importSource: string; development: boolean }
  | { runtime: 'classic'; pragma: string; pragmaFrag: string };

const RESERVED = new RegExp(
  '^(?:await|break|case|catch|class|const|continue|debugger|default|delete|do|else|enum|export|' +
    'extends|false|finally|for|function|if|implements|import|in|instanceof|interface|let|new|' +
    'package|private|protected|public|return|static|super|switch|throw|true|try|typeof|var|void|' +
    'while|with|yield)(?:\\.|$)|^null\\.',
);
const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*(?:\.[\p{ID_Start}$_][\p{ID_Continue}$]*)*$/u;

/** A name or a chain of members, which may start at `this`. A fragment may be `null`. */
export const isFactory = (value: unknown): boolean =>
  typeof value === 'string' && NAME.test(value) && !RESERVED.test(value);

export function jsxOf(tsFile: TypeScriptFile): Jsx {
  const { options } = tsFile;
  const pragmas = pragmasOf(tsFile);
  const runtime = pragmas.get('jsxruntime');
  const isAutomatic =
    runtime === 'automatic' ||
    (runtime !== 'classic' &&
      (pragmas.has('jsximportsource') ||
        /^react-jsx/i.test(options.jsx ?? '') ||
        (options.jsx !== undefined && Boolean(options.jsxImportSource)) ||
        isLeftToBundler(tsFile, pragmas)));
  if (isAutomatic) {
    const importSource = pragmas.get('jsximportsource') ?? options.jsxImportSource ?? 'react';
    return { runtime: 'automatic', importSource, development: options.jsx === 'react-jsxdev' };
  }
  const namespace = options.reactNamespace ?? 'React';
  return {
    runtime: 'classic',
    pragma: pragmas.get('jsx') ?? options.jsxFactory ?? `${namespace}.createElement`,
    pragmaFrag: pragmas.get('jsxfrag') ?? options.jsxFragmentFactory ?? `${namespace}.Fragment`,
  };
}

/** `preserve` leaves JSX to a tool such as Next's, where a file need not import React or name a factory. */
const isLeftToBundler = (
  { options, tokens }: TypeScriptFile,
  pragmas: Map<string, string>,
): boolean =>
  /^(?:preserve|react-native)$/i.test(options.jsx ?? '') &&
  !(pragmas.has('jsx') || options.jsxFactory || options.reactNamespace) &&
  // Next's templates name React only in types, as in `React.ReactNode` and `import type * as React`.
  tokens
    .findWord('React')
    .every(
      (at) => tokens.is(at + 1, '.') || tokens.is(at - (tokens.is(at - 1, 'as') ? 3 : 1), 'type'),
    );

/** As in tsc, only pragmas before the first token count. */
function pragmasOf({ source, filename, tokens }: TypeScriptFile): Map<string, string> {
  const pragmas = new Map<string, string>();
  if (!filename.endsWith('x')) return pragmas;
  const comments = source.slice(0, tokens.start(0));
  for (const match of comments.matchAll(/@(jsx\w*)[ \t]+([^\s*]+)/gi)) {
    const [name, value] = [match[1]!.toLowerCase(), match[2]!];
    if ((name === 'jsx' || name === 'jsxfrag') && !isFactory(value)) {
      const message = `@${match[1]} must be followed by a name such as React.createElement`;
      throw new SourceFault(message, positionAt(source, match.index));
    }
    if (!pragmas.has(name)) pragmas.set(name, value);
  }
  return pragmas;
}

/** The source with the `@` of each JSX pragma blanked out, so that no offset changes. */
export function withoutPragmas({ source, filename, tokens }: TypeScriptFile): string {
  if (!filename.endsWith('x') || !source.includes('@jsx')) return source;
  let result = '';
  let done = 0;
  for (let index = 0; index <= tokens.count; index++) {
    const start = tokens.end(index - 1);
    const gap = source.slice(start, index < tokens.count ? tokens.start(index) : undefined);
    if (!gap.includes('@jsx')) continue;
    result += source.slice(done, start) + gap.replaceAll('@jsx', ' jsx');
    done = start + gap.length;
  }
  return result + source.slice(done);
}
