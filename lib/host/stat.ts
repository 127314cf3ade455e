import type { Stats } from 'node:fs';
import { codeOf } from '../support/errors.js';
import { fs } from './captured.js';

const NO_THROW = { throwIfNoEntry: false } as const;

export function statOf(filename: string): Stats | undefined {
  try {
    return fs.statSync(filename, NO_THROW);
  } catch (error) {
    // As in Node, what cannot be looked at is not there. An error without a code is not about it.
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}
