/** What a test file gets by its own imports, as the text shows it. */
import type { WrittenRequest } from '../../transformers/scan/requests.js';
import { javaScriptOf, writtenFacts } from '../compile/sources.js';
import { disk } from '../files/disk.js';
import { isInside } from '../host/paths.js';
import { diskResolver } from '../resolve/resolver.js';
import type { Target } from '../resolve/specifiers.js';
import type { Facts } from '../source/facts.js';
import { orNothing } from '../support/errors.js';
import { walkHostGraph } from './host-copies.js';

/** The import of the test that is for a module, or that leads to it. */
export interface Route {
  specifier: string;
  isDirect: boolean;
}

const LOADING: WrittenRequest['form'][] = ['statement', 'call'];

/**
 * The route to each group of files that the test imports, itself or through files that `counts`
 * accepts. A group whose id the test writes as a function is left out: it wants a sandbox's copy.
 */
export function importsOfTest(
  test: string,
  counts: (filename: string) => boolean,
  groupOf: (filename: string) => string,
): Map<string, Route> {
  const routes = new Map<string, Route>();
  const seen = new Set<string>();
  // What glovebox itself loads is out of the test's reach.
  const enters = (id: string): boolean => !seen.has(id) && !isInside(id, __dirname) && counts(id);
  const importsIn = (facts: Facts | undefined): [string, Target][] =>
    filesAskedFor(test, facts, LOADING).filter(([, { id }]) => enters(id));

  const written = writtenFacts(test, disk);
  // This saves most tests a compiler, which has to tell their imports of types from the rest.
  if (importsIn(written).length === 0) return routes;
  const imports = importsIn(orNothing(() => javaScriptOf(diskResolver.targetOf(test), disk)));
  for (const [specifier, target] of imports) {
    for (const id of walkHostGraph([target], LOADING, enters).keys()) {
      seen.add(id);
      const isDirect = groupOf(id) === groupOf(target.id);
      if (isDirect || !routes.has(groupOf(id))) routes.set(groupOf(id), { specifier, isDirect });
    }
  }
  for (const [, { id }] of filesAskedFor(test, written, ['thunk'])) routes.delete(groupOf(id));
  return routes;
}

function filesAskedFor(
  importer: string,
  facts: Facts | undefined,
  forms: WrittenRequest['form'][],
): [specifier: string, Target][] {
  const requests = facts?.requests.written.filter(({ form }) => forms.includes(form)) ?? [];
  return requests.flatMap(({ specifier, mode }) => {
    const target = orNothing(() => diskResolver.resolveEitherWay(specifier, importer, mode));
    return target?.kind === 'file' ? [[specifier, target]] : [];
  });
}
