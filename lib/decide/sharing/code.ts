import { isCompiledLanguage } from '../../../transformers/languages.js';
import type { Files } from '../../files/files.js';
import { hasCustom, LANGUAGES_ONLY, type Transformers } from '../../options/settings.js';
import type { Target } from '../../resolve/specifiers.js';
import { transform } from '../../transform/pipeline.js';

/** A file's JavaScript, because only a compiler knows which imports are of types. */
export function codeFor(
  { id: filename, format }: Target,
  files: Files,
  given: Transformers | undefined,
): { code: string; isChanged: boolean } {
  const text = files.read(filename, true)!;
  const through = (transformers: Transformers): string => {
    const flags = { takesHooks: false, takesCoverage: false, keepsNames: false, isSurveyed: true };
    const job = { filename, text, files, transformers, isModule: format === 'module', ...flags };
    return transform(job).source.code;
  };
  const usual = (): string => (isCompiledLanguage(filename) ? through(LANGUAGES_ONLY) : text);
  if (!given || !hasCustom(given)) return { code: usual(), isChanged: false };
  const code = through(given);
  return { code, isChanged: code !== usual() };
}
