/** Compiles with Node's own type stripping, which reads no `tsconfig.json` and knows less syntax. */
import { importStatements } from '../scan/imports.js';
import { scan } from '../scan/scanner.js';
import { Kind, type Tokens } from '../scan/tokens.js';
import { hasDecorators } from '../scan/typescript-syntax.js';
import { Edits } from '../syntax/edits.js';
import { SourceFault } from '../syntax/positions.js';
import { definesFields, type Output, type TypeScriptFile } from './typescript-file.js';

type Strip = (
  source: string,
  options: { mode: 'strip' | 'transform'; sourceMap?: boolean },
) => string;

type NodeError = Error & { code?: string };

/** Returns the output, or names the feature of the file that Node would refuse or get wrong. */
export function compileWithNode(tsFile: TypeScriptFile, strip: Strip): Output | { lacks: string } {
  const { source, filename, tokens, options, format } = tsFile;
  if (filename.endsWith('x')) return { lacks: 'JSX' };
  if (hasDecorators(tokens)) return { lacks: 'decorators' };
  if (!definesFields(options) && tokens.findWord('class').length > 0) {
    return { lacks: 'class fields that are assigned' };
  }
  let code: string;
  try {
    code = strip(source, { mode: 'strip' });
  } catch (error) {
    const { code: kind, message } = error as NodeError;
    if (kind !== 'ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX') throw toFault(error as NodeError);
    try {
      code = strip(source, { mode: 'transform', sourceMap: true });
    } catch {
      // Node 26 has no `transform` mode.
      return { lacks: `what this file has (${message})` };
    }
  }
  const stripped = scan(code);
  if (format === 'commonjs' && hasImportOrExport(stripped)) {
    return { lacks: 'import and export in CommonJS' };
  }
  const edits = new Edits(code);
  if (options.verbatimModuleSyntax !== true) dropUnusedImports(stripped, edits);
  // A file whose imports and exports were all types is still an ES module.
  if (!format && hasImportOrExport(tokens))
    edits.insert(stripped.end(stripped.count - 1), ';export {};');
  return { code: edits.apply() };
}

function hasImportOrExport(tokens: Tokens): boolean {
  const isCall = (at: number): boolean => tokens.is(at + 1, '(') || tokens.is(at + 2, '=');
  const keywords = [...tokens.findWord('import'), ...tokens.findWord('export')];
  return keywords.some((at) => tokens.opener(at) < 0 && !isCall(at));
}

/** Blanks out the imports that only types used, which Node keeps and tsc drops. */
function dropUnusedImports(tokens: Tokens, edits: Edits): void {
  const statements = importStatements(tokens);
  const used = new Set<string>();
  for (let at = 0, next = 0; at < tokens.count; at++) {
    if (at === statements[next]?.first) at = statements[next++]!.last;
    else if (tokens.kind(at) === Kind.Name && !tokens.isMember(at)) used.add(tokens.value(at));
  }
  for (const { first, last, bindings } of statements) {
    if (bindings.some(({ local }) => used.has(local))) continue;
    const hasAttributes = tokens.are(last + 1, 'with', '{');
    const [start, end] = [
      tokens.start(first),
      tokens.end(hasAttributes ? tokens.closer(last + 2) : last),
    ];
    edits.replace(start, end, `;${tokens.source.slice(start + 1, end).replace(/./g, ' ')}`);
  }
}

/** Node gives the position only at the top of `stack`: a line number, the line, and carets. */
function toFault(error: NodeError): unknown {
  if (error.code !== 'ERR_INVALID_TYPESCRIPT_SYNTAX') return error;
  const [, line = '1', indent = ''] = /^.*:(\d+)\n(?:[^]*?\n( *)\^)?/.exec(error.stack ?? '') ?? [];
  return new SourceFault(error.message, { line: Number(line), column: indent.length });
}
