import { nodeError } from '../../errors.js';

/** The text in a `data:` URL, and whether it is JSON rather than JavaScript. */
export function readDataUrl(url: string): { text: string; isJson: boolean } {
  const [, type, base64, body] =
    /^([^/]+\/[^;,]+)[^,]*?(;base64)?,([^]*)$/.exec(new URL(url).pathname) ?? [];
  if (body === undefined) throw nodeError(TypeError, 'ERR_INVALID_URL', `Invalid URL: ${url}`);
  const isJson = type === 'application/json';
  if (!isJson && !/^\s*(?:text|application)\/javascript\s*$/i.test(type!)) {
    throw nodeError(
      RangeError,
      'ERR_UNKNOWN_MODULE_FORMAT',
      `Unknown module format: ${type} for URL ${url}`,
    );
  }
  return {
    text: Buffer.from(decodeURIComponent(body), base64 ? 'base64' : 'utf8').toString(),
    isJson,
  };
}
