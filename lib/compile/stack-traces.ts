/**
 * Node ignores source maps in `vm` scripts. A script whose positions differ from its file's runs
 * under an alias, and the host's stack formatter is wrapped to replace each alias with the original
 * place. `Error.prepareStackTrace` is not standard, but is V8's only hook for `error.stack`.
 */
import { Cache } from '../host/caches.js';
import { mainGlobal } from '../host/node-internals.js';
import { ALIAS_IN_STACK, mayBeAnothers, type ScriptMap } from '../source/script-map.js';
import { sourceOf } from '../support/values.js';

type Formatter = (error: Error, sites: NodeJS.CallSite[]) => unknown;

const scriptMaps = new Map<string, ScriptMap>();

/** The maps of scripts that have left the cache, but may still run in a sandbox. */
const retired = new Cache<ScriptMap>('maps of dropped scripts');

/** The aliases of scripts that keep their file's name for a debugger, by the hash of the text. */
const hashes = new Map<string, Pick<ScriptMap, 'alias' | 'name'>>();

const wrappers = new WeakSet<Formatter>();

/** Under Jest these differ. Node asks the main `Error` to format an isolated realm's errors. */
const errorClasses = new Set([Error, mainGlobal.Error]);

export function registerScriptMap(scriptMap: ScriptMap): void {
  scriptMaps.set(scriptMap.alias, scriptMap);
}

export function registerHash(hash: string, { alias, name }: ScriptMap): void {
  hashes.set(hash, { alias, name });
}

export function retireScriptMap(scriptMap: ScriptMap): void {
  scriptMaps.delete(scriptMap.alias);
  const bytes = 2 * scriptMap.source.bytes + 1000;
  if (bytes < retired.limit / 4) retired.set(scriptMap.alias, scriptMap, bytes);
}

/** Called before each aliased script runs, because other tools replace the formatter too. */
export function mapStackTraces(): void {
  for (const errorClass of errorClasses) {
    const format = Reflect.get(errorClass, 'prepareStackTrace') as Formatter | undefined;
    if (format && wrappers.has(format)) continue;
    const wrapper = wrap(typeof format === 'function' ? format : formatPlainly);
    wrappers.add(wrapper);
    Reflect.set(errorClass, 'prepareStackTrace', wrapper);
  }
}

function wrap(format: Formatter): Formatter {
  const text = sourceOf(format);
  // source-map-support follows a file's own map comment, but cannot open an alias.
  const followsComments = text.includes('wrapCallSite');
  const wrapper: Formatter = function (this: unknown, error, sites) {
    const aliased = hashes.size > 0 && Array.isArray(sites) ? sites.map(withAlias) : sites;
    if (!Array.isArray(sites) || !aliased.some(isAliased)) return format.call(this, error, sites);
    const hidden = aliased.map(hideFile);
    const stack = format.call(this, error, hidden);
    if (typeof stack === 'string') return restorePlaces(stack, followsComments);
    return stack === hidden ? sites : stack;
  };
  // coffeescript/register skips its source maps unless the formatter has the text of Node's own.
  return Object.defineProperty(wrapper, 'toString', { value: () => text });
}

/** `file:line:column` of a frame, as the user wrote it. */
export const originalPlace = (site: NodeJS.CallSite): string =>
  restorePlaces(
    `${withAlias(site).getScriptNameOrSourceURL()}:${site.getLineNumber()}:${site.getColumnNumber()}`,
    false,
  );

function restorePlaces(text: string, followsComments: boolean): string {
  const goesUpstream = followsComments || process.sourceMapsEnabled;
  return text.replace(ALIAS_IN_STACK, (found, alias: string, line?: string, column?: string) => {
    const scriptMap = scriptMaps.get(alias) ?? retired.get(alias);
    if (!scriptMap && mayBeAnothers(alias)) return found;
    if (scriptMap && line === undefined) return scriptMap.name;
    try {
      const position = { line: Number(line), column: Number(column) - 1 };
      const place = scriptMap?.placeOf(position, goesUpstream);
      if (place) return `${place.filename}:${place.line}:${place.column + 1}`;
    } catch {
      // A broken map, or no stack left to load its reader. The user's own error matters more.
    }
    return found.replace(/\?glovebox=[\w-]+/, '');
  });
}

const isAliased = (site: NodeJS.CallSite): boolean =>
  `${site.getScriptNameOrSourceURL?.() ?? site.getEvalOrigin?.()}`.includes('?glovebox=');

/** A formatter that knows source maps would apply the map of the host's own copy of the file. */
const hideFile = (site: NodeJS.CallSite): NodeJS.CallSite =>
  isAliased(site) ? copyOf(site, { getFileName: () => site.getScriptNameOrSourceURL() }) : site;

function withAlias(site: NodeJS.CallSite): NodeJS.CallSite {
  const known = hashes.size > 0 ? hashes.get(site.getScriptHash?.()) : undefined;
  if (!known) return site;
  return copyOf(site, {
    getScriptNameOrSourceURL: () => known.alias,
    toString: () =>
      (site as { toString(): string }).toString().replace(known.name, () => known.alias),
  });
}

function copyOf(site: NodeJS.CallSite, changes: object): NodeJS.CallSite {
  const methods = site as unknown as Record<string, () => unknown>;
  // Formatters copy a site by the members of its prototype.
  const prototype: Record<string, unknown> = {};
  for (const key of Object.getOwnPropertyNames(Object.getPrototypeOf(site))) {
    prototype[key] = () => methods[key]!();
  }
  return Object.create(Object.assign(prototype, changes)) as NodeJS.CallSite;
}

const formatPlainly: Formatter = (error, sites) =>
  [Error.prototype.toString.call(error), ...sites].join('\n    at ');
