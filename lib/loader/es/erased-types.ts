/** Tells the types among the names that a TypeScript file imports or exports. Each text is read once. */
import { declaredExports, namesInMetadata } from '../../../transformers/scan/erased-types.js';
import { scan, scanFile } from '../../../transformers/scan/scanner.js';
import type { Binding } from '../../link/record.js';
import { memoize } from '../../support/values.js';
import type { Source } from '../../transform/source.js';

/** What an import of a type is left with. */
export const ERASED: Binding = () => undefined;

export const exportsOf = memoize(({ original, filename }: Source) =>
  declaredExports(scanFile(original, filename)),
);

const metadataOf = memoize(({ code }: Source) => namesInMetadata(scan(code)));

export const isInMetadata = (source: Source, name: string): boolean => metadataOf(source).has(name);
