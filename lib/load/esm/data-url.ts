import { isBuiltin, nodeTraits } from '../../host/node-internals.js';
import { nodeError } from '../../support/errors.js';

/** Nothing resolves relative to a `data:` URL, so it can import only builtins and other URLs. */
export function checkImportFromData(specifier: string, url: string): void {
  if (isBuiltin(specifier) || URL.canParse(specifier)) return;
  const message = `Failed to resolve module specifier "${specifier}" from "${url}": Invalid relative URL or base scheme is not hierarchical.`;
  throw nodeError(TypeError, 'ERR_UNSUPPORTED_RESOLVE_REQUEST', message);
}

/** The text in a `data:` URL, and whether it is JSON rather than JavaScript. */
export function readDataUrl(url: string): { text: string; isJson: boolean } {
  const { pathname, search } = new URL(url);
  const [, type, base64, body] =
    /^([^/]+\/[^;,]+)[^,]*?(;base64)?,([^]*)$/.exec(
      nodeTraits.readsDataUrlsAsFetch ? pathname + search : pathname,
    ) ?? [];
  if (body === undefined && !nodeTraits.readsDataUrlsAsFetch)
    throw nodeError(TypeError, 'ERR_INVALID_URL', `Invalid URL: ${url}`);
  const isJson = type === 'application/json';
  if (body === undefined || (!isJson && !/^\s*(?:text|application)\/javascript\s*$/i.test(type!))) {
    throw nodeError(
      RangeError,
      'ERR_UNKNOWN_MODULE_FORMAT',
      `Unknown module format: ${type ?? null} for URL ${url}`,
    );
  }
  return {
    text: Buffer.from(decodeURIComponent(body), base64 ? 'base64' : 'utf8').toString(),
    isJson,
  };
}
