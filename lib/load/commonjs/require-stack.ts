import { reword } from '../../support/errors.js';
import { isObject } from '../../support/values.js';
import { Module, PARENT } from './module.js';

/** Adds the files above the importer to a "not found" error that names only the importer. */
export function withRequireStack(error: unknown, importer: Module): unknown {
  if (!isObject(error)) return error;
  const { requireStack: files, message } = error;
  const isFresh = Array.isArray(files) && files.length === 1 && files[0] === importer.filename;
  if (!isFresh || !String(message).endsWith(`- ${importer.filename}`)) return error;

  const seen = new Set<unknown>();
  let longer = String(message);
  let above = importer[PARENT];
  while (isObject(above) && !seen.has(above)) {
    seen.add(above);
    files.push(above.filename ?? above.id);
    longer += `\n- ${files.at(-1)}`;
    above = above instanceof Module ? above[PARENT] : above.parent;
  }
  reword(error, longer);
  return error;
}
