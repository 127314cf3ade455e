/** The compilers of TypeScript that can be had in this process. */
import type Ts from 'typescript';
import { libraries } from '../host/libraries.js';
import { isStackOverflow } from '../support/errors.js';

/** The project's own, if it has the JavaScript API of versions 5 and 6. */
export function typeScriptOf(filename: string): typeof Ts | undefined {
  try {
    const ts = libraries.peer(['typescript'], filename).exports as Partial<typeof Ts>;
    return ts.createProgram && ts.ModuleResolutionKind?.Bundler ? (ts as typeof Ts) : undefined;
  } catch (error) {
    if (isStackOverflow(error)) throw error;
    return undefined;
  }
}
