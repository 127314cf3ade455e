/** What the stand-ins for proxyquire, rewire and esmock have in common. */
import { startEpoch } from '../files/dependencies.js';
import { disk } from '../files/disk.js';
import { createHostRequire } from '../host/node-internals.js';
import { checkOptions } from '../options/check.js';
import { merge } from '../options/configured.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import { settle, type Policies, type Settings } from '../options/settings.js';
import type { Options } from '../options/types.js';
import { Resolver } from '../resolve/resolver.js';

const POLICIES: Policies = {
  copiesSingleFiles: true,
  keepsLoadedModules: true,
  sharesUsersOfParent: true,
  keepsCompiledNames: true,
  requiresInNode: true,
  entersNodeAt: 'require',
};

/** @internal The drop-ins use the plain realm and sharing, and ignore `configure()`. */
export function dropInSettings(
  from: string,
  { nestedRequires, nestedLocals, policies: own, ...options }: DropInOptions,
): Settings {
  const checked = checkOptions<Options>({ realm: 'plain', share: true, ...options }, OPTION_CHECKS);
  const settings = settle(checked, from, { ignoresConfigured: true });
  const nested = merge(
    checkOptions({ locals: nestedLocals }, { locals: OPTION_CHECKS.locals }).locals,
  );
  const subject = new Map([...nested, ...settings.locals.subject]);
  const requires = { ...settings.requires, configured: nestedRequires };
  const policies = { ...POLICIES, ...own };
  return { ...settings, requires, locals: { subject, nested }, policies };
}

interface DropInOptions extends Pick<Options, 'requires' | 'locals' | 'internals'> {
  /** This and `nestedLocals` apply to the whole graph. `requires` and `locals` override them. */
  nestedRequires?: Options['requires'];
  nestedLocals?: Options['locals'];
  /** Those in which the drop-ins differ. */
  policies?: Policies;
}

/** @internal The real paths or `node:` ids that `id` resolves to, for `import` and `require`. */
export function resolveFrom(id: string, from: string): string[] {
  startEpoch();
  const resolver = new Resolver(disk);
  const found = (['import', 'require'] as const).flatMap(
    (mode) => resolver.tryResolve(id, from, mode)?.id ?? [],
  );
  return [...new Set(found)];
}

/**
 * @internal The file that required `own`, from which proxyquire and rewire resolve, or `undefined`
 * for an import. Removes `own` from the cache, so that each requiring file gets its own copy.
 */
export function takeRequirer(own: NodeJS.Module): string | undefined {
  Reflect.deleteProperty(createHostRequire(own.filename).cache, own.filename);
  return own.parent?.filename ?? undefined;
}
