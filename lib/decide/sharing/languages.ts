import { isPlainTypeScript } from '../../../transformers/languages.js';
import { isErasable } from '../../../transformers/scan/erasable.js';
import { hasModuleSyntax, importStatements } from '../../../transformers/scan/imports.js';
import { scan } from '../../../transformers/scan/scanner.js';
import type { Tokens } from '../../../transformers/scan/tokens.js';
import type { Files } from '../../files/files.js';
import { nearestManifest } from '../../files/manifest.js';
import { path } from '../../host/captured.js';
import { nodeTraits } from '../../host/node-internals.js';
import { isInNodeModules } from '../../host/paths.js';
import type { Target } from '../../resolve/specifiers.js';

/** Whether Node can run a TypeScript file by itself. Given `code`, which our compiler made of it, its imports are checked too. */
export function runsByStripping({ id }: Target, files: Files, code: string | undefined): boolean {
  if (!nodeTraits.stripsTypes || !isPlainTypeScript(id) || isInNodeModules(id)) return false;
  const isCommonJs =
    id.endsWith('.cts') ||
    (id.endsWith('.ts') && nearestManifest(files, path.dirname(id))?.type === 'commonjs');
  return files.remember(`strips\0${id}\0${code === undefined}`, () => {
    const tokens = scan(files.read(id) ?? '');
    if (isCommonJs && hasModuleSyntax(tokens)) return false;
    // Node keeps the import of a type that is not marked as one, and then misses the export.
    return (
      isErasable(tokens) && (code === undefined || countImports(tokens) <= countImports(scan(code)))
    );
  });
}

const countImports = (tokens: Tokens): number =>
  importStatements(tokens).reduce((count, { bindings }) => count + bindings.length, 0);
