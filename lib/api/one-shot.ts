/** `evaluate` and `compile`: evaluation without making a `Sandbox` first. */
import type { Snippet } from '../evaluate/snippet.js';
import { startEpoch } from '../files/dependencies.js';
import { disk } from '../files/disk.js';
import { callingFile } from '../host/helper-context.js';
import * as is from '../options/check.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import { settle } from '../options/settings.js';
import type { EvaluateOptions, SandboxOptions, Untyped } from '../options/types.js';
import { argumentError } from '../support/errors.js';
import { engineOf, EVALUATE_CHECKS, Sandbox, snippetOf } from './sandbox.js';

/** Code that was parsed once, for any number of sandboxes. */
export interface CompiledScript {
  /** Gives what `sandbox.evaluate` would. */
  run<T = Untyped>(sandbox: Sandbox, options?: Omit<EvaluateOptions, 'filename'>): T;
}

const { filename: checkFilename, ...RUN_CHECKS } = EVALUATE_CHECKS;

/** Evaluates code in a new sandbox. Takes the options of `Sandbox` and of its `evaluate`. */
export function evaluate<T = Untyped>(code: string, options?: SandboxOptions & EvaluateOptions): T {
  const checked = is.checkOptions(options, { ...OPTION_CHECKS, ...EVALUATE_CHECKS });
  const { filename, this: self, ...forSandbox } = checked;
  const sandbox = new Sandbox(forSandbox);
  try {
    return sandbox.evaluate<T>(code, { filename, this: self });
  } catch (error) {
    // Only a failure disposes of the sandbox: a result may still need the code's timers.
    sandbox.dispose();
    throw error;
  }
}

/** Parses code now, so that a syntax error is thrown here. */
export function compile(code: string, options?: Pick<EvaluateOptions, 'filename'>): CompiledScript {
  const { filename } = is.checkOptions(options, { filename: checkFilename });
  const snippet = snippetOf(code, filename, callingFile(compile));
  check(snippet);
  return {
    run<T>(sandbox: Sandbox, given?: Omit<EvaluateOptions, 'filename'>): T {
      if (!(sandbox instanceof Sandbox))
        throw argumentError('sandbox', 'an instance of Sandbox', sandbox);
      return engineOf(sandbox).evaluator().run(snippet, is.checkOptions(given, RUN_CHECKS)) as T;
    },
  };
}

/** Compiles as a sandbox with default options would, so that such a sandbox reuses the script. */
function check(snippet: Snippet): void {
  if (snippet.isData) return void snippet.parseData();
  const { transformers, locals } = settle({}, snippet.caller, { contain: true });
  startEpoch();
  snippet.compile({
    files: disk,
    transformers: transformers.subject,
    locals: [...locals.subject.keys()],
    scoped: false,
    isAsync: false,
  });
}
