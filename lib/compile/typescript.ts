/** The built-in `typescript` transformer, which picks a compiler for each file. */
import { compileWithNode } from '../../transformers/compilers/stripper.js';
import { compileWithSwc } from '../../transformers/compilers/swc.js';
import { compileWithTsc } from '../../transformers/compilers/tsc.js';
import {
  emitsMetadata,
  unitOf,
  type CompilerOptions,
  type Unit,
} from '../../transformers/compilers/unit.js';
import { decoratedClassNamesItself, hasDecorators } from '../../transformers/scan/decorators.js';
import { passages } from '../../transformers/scan/erased-types.js';
import { Edits } from '../../transformers/syntax/edits.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { stripTypes } from '../host/node-internals.js';
import { areOnlyTypes } from '../resolve/declarations.js';
import { Facts } from '../source/facts.js';
import type { Source } from '../source/source.js';
import { warnOnce } from '../support/errors.js';
import { loadSwc, noCompiler, typeScriptOf } from './compilers.js';
import type { StepResult } from './steps.js';
import { typeSourcesOf } from './type-sources.js';

interface Job {
  options: CompilerOptions;
  isModule: boolean;
  files: Files;
}

/** The order is swc, the project's `typescript`, Node. The first two swap where swc would be wrong. */
export function compileTypeScript({ filename, facts }: Source, job: Job): StepResult {
  const unit = withTypesMarked(unitOf(facts, job.options, job.isModule), job);
  const prefersTsc = needsTsc(unit);
  const lacksSwc = !prefersTsc && 'failure' in loadSwc();
  const ts = prefersTsc || lacksSwc ? typeScriptOf(filename) : undefined;
  // The next process may have swc, so the output of a substitute is not for it.
  if (ts)
    return {
      ...compileWithTsc(unit, ts, () => typeSourcesOf(unit, ts, job.files)),
      hasEffects: lacksSwc,
    };

  const loaded = loadSwc();
  if ('failure' in loaded) {
    const output = stripTypes && compileWithNode(unit, stripTypes);
    if (output && 'code' in output) return { ...output, hasEffects: true };
    throw noCompiler(filename, loaded.failure, output?.lacks);
  }
  if (prefersTsc) {
    warnOnce(
      'ERR_GLOVEBOX_MISSING_PEER',
      "Without the package 'typescript' at version 5 or 6, experimental decorators differ from " +
        "tsc's: metadata has Object for an alias, an imported enum or a type with null, and a " +
        'class does not see what its decorator replaced it with. Install that package.',
    );
  }
  return { ...compileWithSwc(unit, loaded.swc), hasEffects: prefersTsc };
}

/** What swc gets wrong of the older decorators. Elsewhere it is right, and many times quicker. */
function needsTsc({ options, tokens }: Unit): boolean {
  if (options.experimentalDecorators !== true || !hasDecorators(tokens)) return false;
  return emitsMetadata(options) || decoratedClassNamesItself(tokens);
}

/** Writes `type` into the statements that would else ask for a module of which only types exist. */
function withTypesMarked(unit: Unit, { options, isModule, files }: Job): Unit {
  const { source, filename, tokens } = unit;
  const marked = passages(tokens, emitsMetadata(options) && hasDecorators(tokens)).filter(
    ({ specifier, names }) => areOnlyTypes(files, specifier, filename, names),
  );
  if (marked.length === 0) return unit;
  const edits = new Edits(source);
  for (const offset of marked.flatMap(({ offsets }) => offsets)) edits.insert(offset, 'type ');
  return unitOf(new Facts(filename, edits.apply()), options, isModule);
}

/** A source may name such keys itself, to read them. */
const countMetadataKeys = (code: string): number => code.split('design:').length - 1;

/** Whether a hook has left out the decorator metadata that the project asks for, as tsx does. */
export const lacksMetadata = (
  { code, filename, facts }: Source,
  compiled: string,
  files: Files,
): boolean =>
  code.includes('@') &&
  countMetadataKeys(compiled) <= countMetadataKeys(code) &&
  emitsMetadata(tsconfigFor(files, filename).options) &&
  facts.ask(hasDecorators);
