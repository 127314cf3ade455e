/** The arguments of `import()`, and Node's checks of import attributes. */
import type { Intrinsics } from '../../environment/realm/realm.js';
import { nodeTraits } from '../../host/node-internals.js';
import { nodeError } from '../../support/errors.js';
import { isObject } from '../../support/values.js';

export type Attributes = Record<string, string>;

/**
 * Converts the first argument of `import()` to a string. A failure throws in the caller's realm.
 */
export function specifierOf(given: unknown, { TypeError }: Intrinsics): string {
  return typeof given === 'string' || given === undefined
    ? `${given}`
    : new TypeError(given as string).message;
}

/** Reads the second argument of `import()`. */
export function attributesOf(options: unknown, { TypeError }: Intrinsics): Attributes {
  if (options === undefined) return {};
  if (!isObject(options)) throw new TypeError('The second argument of import() must be an object');
  let given = options.with;
  if (given === undefined && nodeTraits.hasImportAssertions) given = options.assert;
  if (given === undefined) return {};
  if (!isObject(given)) throw new TypeError("The 'with' option must be an object");
  const entries = Object.entries(given);
  if (entries.some(([, value]) => typeof value !== 'string')) {
    throw new TypeError('Import attribute value must be a string');
  }
  const attributes = Object.fromEntries(entries) as Attributes;
  checkAttributeKeys(attributes);
  return attributes;
}

function refuse(code: string, message: string): never {
  throw nodeError(TypeError, code, message);
}

/**
 * Node supports no attribute but `type`. A static import is checked while linking, because the
 * language specification gives the graph's link errors precedence.
 */
export function checkAttributeKeys(attributes: Attributes): void {
  const key = Object.keys(attributes).find((name) => name !== 'type');
  if (key === undefined) return;
  const message = `Import attribute "${key}" with value "${attributes[key]}" is not supported`;
  refuse('ERR_IMPORT_ATTRIBUTE_UNSUPPORTED', message);
}

/** Node's rule: JSON needs `type: 'json'`, and nothing else takes a type. */
export function checkType(attributes: Attributes, isJson: boolean, url: () => string): void {
  const type = Object.hasOwn(attributes, 'type') ? attributes.type : undefined;
  const codes = nodeTraits.importAttributeCodes;
  if (type === undefined) {
    if (isJson)
      refuse(codes.missing, `Module "${url()}" needs an import attribute of "type: json"`);
  } else if (type !== 'json') {
    refuse(codes.unknownType, `Import attribute type "${type}" is unsupported`);
  } else if (!isJson) {
    refuse(codes.wrongType, `Module "${url()}" is not of type "json"`);
  }
}
