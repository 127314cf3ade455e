/** What TypeScript files mean to Node's type stripping, and which of their exports are types. */
import { definesFields } from '../../transformers/compilers/typescript-file.js';
import { formatByExtension, isJson, isTypeScript } from '../../transformers/languages.js';
import {
  countLinked,
  dependsOnFieldSemantics,
  isErasable,
} from '../../transformers/scan/erasable.js';
import { importStatements, type ImportStatement } from '../../transformers/scan/imports.js';
import { Kind, setOf, type Tokens } from '../../transformers/scan/tokens.js';
import {
  declaredExports,
  passages,
  type Passage,
} from '../../transformers/scan/typescript-syntax.js';
import { COMMONJS_VARIABLES } from '../compile/function-text.js';
import { writtenFacts } from '../compile/sources.js';
import type { Files } from '../files/files.js';
import { nearestManifest } from '../files/manifest.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { path } from '../host/captured.js';
import { nodeTraits } from '../host/node-internals.js';
import { commonJsNames } from '../resolve/commonjs-names.js';
import type { Resolver } from '../resolve/resolver.js';
import type { Facts } from '../source/facts.js';
import type { Edge, PlannedFile } from './graph.js';

/** TypeScript has these variables when compiled to CommonJS, but not when run as an ES module. */
const usesCommonJsVariables = (facts: Facts): boolean =>
  COMMONJS_VARIABLES.some((name) => facts.usesVariable(name));

const declaresUsing = (tokens: Tokens): boolean =>
  tokens
    .findWord('using')
    .some((at) => tokens.kind(at + 1) === Kind.Name && !tokens.startsLine(at + 1));

/** Whether Node can run the file once its types are blanked out. */
export function canBeStripped(id: string, files: Files): boolean {
  const written = writtenFacts(id, files);
  const type = formatByExtension(id) ?? nearestManifest(files, path.dirname(id))?.type;
  if (!nodeTraits.hasUsingDeclarations && written.ask(declaresUsing, 'using')) return false;
  return !(type === 'commonjs' && written.isModule) && written.ask(isErasable);
}

const BEFORE_ATTRIBUTES = setOf('with ,');

/** Whether the file behaves the same with its types stripped as when it is compiled. */
export function stripsAlike(file: PlannedFile, resolver: Resolver): boolean {
  const { facts, target } = file;
  if (!facts) return false;
  const written = writtenFacts(target.id, resolver.files);
  const { options } = tsconfigFor(resolver.files, target.id);
  if (!definesFields(options) && written.ask(dependsOnFieldSemantics, 'class')) return false;
  if (written.ask(countLinked) > facts.ask(countLinked)) return false;
  const isBareJson = ({ written: { mode, at }, match }: Edge): boolean =>
    mode === 'import' &&
    isJson(match?.target?.id ?? '') &&
    !facts.tokens.isOneOf(at + 1, BEFORE_ATTRIBUTES);
  if (file.edges.some(isBareJson)) return false;
  const isValueIn = (specifier: string, name: string): boolean => {
    const from = file.dependency(specifier);
    return !from || name === '*' || kindOfExport(from, name, resolver) === 'value';
  };
  // Node refuses to link a name that turns out to be a type.
  const passesOnValues = passagesOf(facts).every(({ specifier, names }) =>
    names.every((name) => isValueIn(specifier, name)),
  );
  if (!passesOnValues || target.format || !written.isModule) return passesOnValues;

  // With no `type` in package.json, Node runs as an ES module what a compiler makes CommonJS.
  return (
    !usesCommonJsVariables(facts) &&
    facts
      .ask(importStatements, 'import')
      .every((statement) => importsAlike(file, statement, resolver))
  );
}

/**
 * Whether an import gets the same value by Node's rules as by `esModuleInterop`. Node copies the
 * named exports of a builtin or of CommonJS once, so it would miss a later stub.
 */
function importsAlike(
  importer: PlannedFile,
  statement: ImportStatement,
  resolver: Resolver,
): boolean {
  const { specifier, bindings } = statement;
  const from = importer.dependency(specifier);
  if (from?.facts?.isModule) return true;
  if (bindings.some(({ member }) => member !== 'default')) return false;
  if (!from?.facts) return true;
  return (
    !from.facts.mentions('__esModule') && !namesOfCommonJs(from.facts, resolver).has('__esModule')
  );
}

/** Whether a file only re-exports types from a module. tsc drops such a request. */
export function passesOnOnlyTypes(
  file: PlannedFile,
  specifier: string,
  resolver: Resolver,
): boolean {
  const passed = passagesOf(file.facts).filter((passage) => passage.specifier === specifier);
  const from = passed.length > 0 && file.dependency(specifier);
  if (!from || !isTypeScript(from.target.id)) return false;
  const areTypes = passed.every(({ names }) =>
    names.every((name) => kindOfExport(from, name, resolver) === 'type'),
  );
  return (
    areTypes &&
    file.edges.filter(({ written }) => written.specifier === specifier).length === passed.length
  );
}

const reexports = (tokens: Tokens): Passage[] => passages(tokens, false);

const passagesOf = (facts: Facts | undefined): Passage[] => facts?.ask(reexports, 'export') ?? [];

const starSpecifiers = (tokens: Tokens): string[] =>
  tokens
    .findWord('export')
    .flatMap((at) => (tokens.are(at + 1, '*', 'from') ? tokens.value(at + 3) : []));

/** Whether an export is a value or a type, following re-exports. `undefined` if unclear. */
export function kindOfExport(
  start: PlannedFile,
  name: string,
  resolver: Resolver,
): 'value' | 'type' | undefined {
  const reached = new Set([start]);
  let hasStarOfTypes = false;
  for (const file of reached) {
    const { facts, target } = file;
    if (!facts) continue;
    const passed = passagesOf(facts).filter(({ names }) => names.includes(name));
    const isExported = facts.isModule
      ? facts.ask(declaredExports).names.has(name)
      : name === 'default' || namesOfCommonJs(facts, resolver).has(name);
    if (isExported && passed.length === 0) return 'value';
    if (!isExported && facts.isModule && isTypeScript(target.id)) {
      const { names, hasStar } = writtenFacts(target.id, resolver.files).ask(declaredExports);
      if (names.has(name)) return 'type';
      hasStarOfTypes ||= hasStar && name !== 'default';
    }
    const specifiers = isExported
      ? passed.map(({ specifier }) => specifier)
      : facts.ask(starSpecifiers);
    for (const specifier of specifiers) reached.add(file.dependency(specifier) ?? file);
  }
  return hasStarOfTypes ? 'type' : undefined;
}

const namesOfCommonJs = (facts: Facts, resolver: Resolver): Set<string> =>
  commonJsNames(facts, resolver, (target) => writtenFacts(target.id, resolver.files));
