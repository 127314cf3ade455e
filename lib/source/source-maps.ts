/** Source maps as they come from tools and files, and the comments that carry them. */
import type * as TraceMapping from '@jridgewell/trace-mapping';
import type { SourceMap } from '../../transformers/transformer.js';
import { fileURLToPath, fromJson, fs, path, toJson, withoutStubs } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { orNothing } from '../support/errors.js';

/**
 * source-map-support searches each file of a stack trace for this key after `//#`, even inside a
 * string, and throws if no map follows. So the two must never stand together in this package.
 */
const KEY = ' sourceMappingURL=';
const COMMENT = new RegExp(`^//[#@]${KEY}(\\S+)\\s*$`);

export const traceMapping = (): typeof TraceMapping =>
  libraries.own('@jridgewell/trace-mapping') as typeof TraceMapping;

/** Encodes decoded `mappings`, which are lists of numbers, as the usual string. */
export function encodeMap(map: SourceMap): SourceMap {
  const { TraceMap, encodedMappings } = traceMapping();
  return { ...map, mappings: encodedMappings(new TraceMap(map as TraceMapping.SourceMapInput)) };
}

export const mapComment = (map: SourceMap): string =>
  `//#${KEY}data:application/json;base64,${Buffer.from(toJson(map)).toString('base64')}`;

/** The URL in the comment that ends `code`. CoffeeScript puts the script's name after it. */
export function mapUrlIn(code: string): string | undefined {
  const start = code.lastIndexOf(KEY) - '//#'.length;
  if (start < 0) return undefined;
  return COMMENT.exec(code.slice(start).replace(/\n\/\/# sourceURL=.*\s*$/, ''))?.[1];
}

/** Accepts a map, its JSON text, or an object with `toJSON` such as a `SourceMapGenerator`. */
export function checkMap(given: unknown): SourceMap {
  const { toJSON } = given as { toJSON?: () => unknown };
  const map = (
    typeof given === 'string' ? orNothing(() => fromJson(given)) : (toJSON?.call(given) ?? given)
  ) as SourceMap | null | undefined;
  const { mappings, sources = [] } = map ?? {};
  const isName = (name: unknown): boolean => typeof name === 'string' || !name;
  const hasMappings = typeof mappings === 'string' || Array.isArray(mappings);
  if (hasMappings && Array.isArray(sources) && sources.every(isName)) return map!;
  throw new TypeError('its "map" is no source map with "mappings" and "sources"');
}

/** The map that a comment's URL holds or names. A broken map is ignored, as in Node. */
export function loadMap(url: string, filename: string): SourceMap | undefined {
  return orNothing(() => {
    if (url.startsWith('data:')) {
      return checkMap(Buffer.from(url.slice(url.indexOf(',') + 1), 'base64').toString());
    }
    const file = toPath(decodeURI(url), path.dirname(filename));
    const map = checkMap(withoutStubs(() => fs.readFileSync(file, 'utf8')));
    return { ...map, sourceRoot: toPath(map.sourceRoot ?? '', path.dirname(file)) };
  });
}

/** The absolute paths of the sources of a map for `filename`. An unnamed source is that file. */
export function sourcePaths({ sources, sourceRoot }: SourceMap, filename: string): string[] {
  const root = toPath(sourceRoot ?? '', path.dirname(filename));
  return (sources?.length ? sources : [null]).map((name) => (name ? toPath(name, root) : filename));
}

const toPath = (name: string, base: string): string =>
  name.startsWith('file:///') ? fileURLToPath(name) : path.resolve(base, name);
