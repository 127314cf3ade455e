import { isTypeScript } from '../../../transformers/languages.js';
import { flags } from '../../host/node-internals.js';
import type { Target } from '../../resolve/specifiers.js';
import { nodeError } from '../../support/errors.js';

/** Under `--no-experimental-require-module`. TypeScript and CoffeeScript are not Node's to refuse. */
export function checkRequirable({ id, format }: Target, importer: string): void {
  if (flags.requiresEsModules || format !== 'module' || isTypeScript(id)) return;
  throw nodeError(
    Error,
    'ERR_REQUIRE_ESM',
    `require() of ES Module ${id} from ${importer} not supported.\n` +
      `Instead change the require of ${id} to a dynamic import() which is available in all CommonJS modules.`,
  );
}
