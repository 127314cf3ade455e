/** Parses JSON and JSON5 modules, with errors that give the position. */
import type * as Json5 from 'json5';
import { countWhile, Lines } from '../../transformers/syntax/positions.js';
import { hostIntrinsics, type Intrinsics } from '../environment/realm/realm.js';
import { Cache } from '../host/caches.js';
import { fromJson, Script } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { runInHost } from '../host/node-internals.js';
import { messageOf } from '../support/errors.js';

interface Json5Error {
  lineNumber?: number;
  columnNumber?: number;
}

const parseJson5 = (text: string): unknown => (libraries.own('json5') as typeof Json5).parse(text);

/** The error starts with the file's name, as Node's does, and ends with the place. */
export function parseJson(text: string, filename: string, { JSON }: Intrinsics): unknown {
  try {
    return filename.endsWith('.json5') ? parseJson5(text) : JSON.parse(text);
  } catch (error) {
    const place = placeOf(error, text);
    const message = `${filename}: ${messageOf(error)}${place ? ` (${filename}:${place})` : ''}`;
    throw new SyntaxError(message, { cause: error });
  }
}

const literals = new Cache<{ text: string; copy?: () => unknown }>('large JSON modules');

/** In a literal, the key `__proto__` sets the prototype. An escape could spell it. */
const MAY_NAME_PROTOTYPE = /__proto__|\\u00[5-7]/;

/**
 * The value of a JSON module. V8 copies a literal several times faster than it parses JSON, so a
 * large file is compiled as a literal at its second load, when it is known to be valid JSON.
 */
export function loadJson(text: string, filename: string, intrinsics: Intrinsics): unknown {
  const isWorthIt = text.length > 16_384 && intrinsics === hostIntrinsics;
  const known = isWorthIt && filename.endsWith('.json') ? literals.get(filename) : undefined;
  if (known?.text === text) return (known.copy ??= copierOf(text))();
  const value = parseJson(text, filename, intrinsics);
  if (isWorthIt) literals.set(filename, { text }, 10 * text.length);
  return value;
}

function copierOf(text: string): () => unknown {
  const parse = (): unknown => fromJson(text);
  if (MAY_NAME_PROTOTYPE.test(text)) return parse;
  try {
    const copy = runInHost(new Script(`() => (${text})`)) as () => unknown;
    copy();
    return copy;
  } catch {
    // The JSON is nested deeper than V8 allows in code.
    return parse;
  }
}

function placeOf(error: unknown, text: string): string | undefined {
  const { lineNumber, columnNumber } = error as Json5Error;
  if (lineNumber !== undefined) return `${lineNumber}:${columnNumber}`;
  const { line, column } = new Lines(text).positionOf(faultOffset(text));
  return `${line}:${column + 1}`;
}

/** Some of V8's messages lack the offset. It is the end of the longest valid prefix. */
function faultOffset(text: string): number {
  const couldGoOn = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return true;
    } catch (error) {
      const message = messageOf(error);
      return (
        /end of JSON/.test(message) || Number(/at position (\d+)/.exec(message)?.[1]) >= length
      );
    }
  };
  return countWhile(text.length, (index) => couldGoOn(index + 1));
}
