/**
 * Node ignores source maps in `vm` scripts. A script whose positions are not its file's runs under
 * an alias, and the host's stack formatter is wrapped to put the original place for each alias.
 */
import { ALIAS_IN_STACK, type Placement } from './placement.js';

type Formatter = (error: Error, sites: NodeJS.CallSite[]) => unknown;

const placements = new Map<string, Placement>();
let installed: Formatter | undefined;

export function registerPlacement(placement: Placement): void {
  placements.set(placement.alias, placement);
}

export function forgetPlacement(placement: Placement): void {
  placements.delete(placement.alias);
}

/** Called before each aliased script runs, because other tools replace the formatter too. */
export function mapStackTraces(): void {
  if (installed && Error.prepareStackTrace === installed) return;
  const format: Formatter = Error.prepareStackTrace ?? formatPlainly;
  installed = (error, sites) => {
    const hasAlias = Array.isArray(sites) && sites.some(isAliased);
    const stack = format(error, hasAlias ? sites.map(hideFile) : sites);
    if (!hasAlias) return stack;
    return typeof stack === 'string' ? restorePlaces(stack) : Array.isArray(stack) ? sites : stack;
  };
  Reflect.set(Error, 'prepareStackTrace', installed);
}

/** `file:line:column` of a frame, as the user wrote it. */
export const originalPlace = (site: NodeJS.CallSite): string =>
  restorePlaces(
    `${site.getScriptNameOrSourceURL()}:${site.getLineNumber()}:${site.getColumnNumber()}`,
  );

function restorePlaces(text: string): string {
  return text.replace(ALIAS_IN_STACK, (found, line?: string, column?: string) => {
    const alias = found.replace(/:\d+:\d+$/, '');
    const placement = placements.get(alias);
    // The script has left the cache. Rewriting keeps lines, so only the column may be off.
    if (!placement) return found.replace(/\?glovebox=[\w-]+/, '');
    if (line === undefined) return placement.name;
    const place = placement.placeOf({ line: Number(line), column: Number(column) - 1 });
    return `${place.filename}:${place.line}:${place.column + 1}`;
  });
}

const isAliased = (site: NodeJS.CallSite): boolean =>
  `${site.getScriptNameOrSourceURL?.() ?? site.getEvalOrigin?.()}`.includes('?glovebox=');

/** A formatter that knows source maps would apply the map of the host's own copy of the file. */
function hideFile(site: NodeJS.CallSite): NodeJS.CallSite {
  const methods = site as unknown as Record<string, () => unknown>;
  if (!isAliased(site)) return site;
  const prototype: Record<string, unknown> = {};
  for (const key of Object.getOwnPropertyNames(Object.getPrototypeOf(site))) {
    prototype[key] = () => methods[key === 'getFileName' ? 'getScriptNameOrSourceURL' : key]!();
  }
  return Object.create(prototype) as NodeJS.CallSite;
}

const formatPlainly: Formatter = (error, sites) =>
  [Error.prototype.toString.call(error), ...sites].join('\n    at ');
