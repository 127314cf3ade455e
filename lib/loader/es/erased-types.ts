/** Tells the types among the names that a TypeScript file imports or exports. Each text is read once. */
import { declaredExports, namesInMetadata } from '../../../transformers/scan/erased-types.js';
import { scan, scanFile } from '../../../transformers/scan/scanner.js';
import { memoize } from '../../support/values.js';
import type { Source } from '../../transform/source.js';

const exportsOf = memoize(({ original, filename }: Source) =>
  declaredExports(scanFile(original, filename)),
);

const metadataOf = memoize(({ code }: Source) => namesInMetadata(scan(code)));

/** For a name that the compiled code does not export. */
export function exportsAsType(source: Source, name: string): boolean {
  const { names, hasStar } = exportsOf(source);
  return names.has(name) || (hasStar && name !== 'default');
}

export const isInMetadata = (source: Source, name: string): boolean => metadataOf(source).has(name);
