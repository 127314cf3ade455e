/** The compilers of TypeScript that can be had in this process. */
import type * as Swc from '@swc/core';
import type Ts from 'typescript';
import { libraries } from '../host/libraries.js';
import { codeOf, gloveboxError, isStackOverflow, messageOf } from '../support/errors.js';
import { once } from '../support/values.js';

/** swc, or the reason why its native addon does not load. */
export const loadSwc = once((): { swc: typeof Swc } | { failure: unknown } => {
  try {
    const swc = libraries.own('@swc/core') as typeof Swc;
    // It loads without its addon too, and says so only when it is used.
    swc.transformSync('', { swcrc: false, configFile: false });
    return { swc };
  } catch (error) {
    if (isStackOverflow(error)) throw error;
    return { failure: addonFailure() ?? error };
  }
});

/** swc's entry point swallows the error, which the file behind it has for each place it tried. */
function addonFailure(): unknown {
  try {
    libraries.own('@swc/core/binding.js');
    return undefined;
  } catch (error) {
    const { cause } = error as Error;
    const tries: unknown[] = Array.isArray(cause) ? cause : [error];
    return tries.find((each) => codeOf(each) !== 'MODULE_NOT_FOUND') ?? tries.at(-1);
  }
}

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

const CURES: Record<string, string | undefined> = {
  MODULE_NOT_FOUND: "install glovebox's dependencies on this platform, without --omit=optional",
  ERR_DLOPEN_DISABLED: 'run Node without --no-addons, and under --permission with --allow-addons',
  ERR_SWC_NATIVE_CACHE: 'set SWC_NATIVE_BINDING_CACHE to a folder that swc may write to',
};

/** `lacks` is what Node's own type stripping cannot do, where there is any. */
export function noCompiler(filename: string, failure: unknown, lacks: string | undefined): Error {
  const cure = CURES[String(codeOf(failure))] ?? "reinstall '@swc/core'";
  const node = lacks
    ? `Node's type stripping does not support ${lacks}`
    : 'this Node strips no types';
  return gloveboxError(
    'ERR_GLOVEBOX_MISSING_PEER',
    `Nothing can compile ${filename}: swc's addon does not load (${messageOf(failure).split('\n')[0]}), ` +
      `the project has no 'typescript' at version 5 or 6, and ${node}. Install that package, or ${cure}.`,
    failure,
  );
}
