import type { Compiled } from '../../compile/build-script.js';
import type { Realm } from '../../environment/realm/realm.js';

/** Compiled code, with what it is to be run with. */
export interface Code {
  kind: 'code';
  compiled: Compiled;
  realm: Realm;
  locals: ReadonlyMap<string, unknown>;
}

/** A file after read, transform and compile: code to run, or exports that need no running. */
export type Prepared = Code | { kind: 'exports'; exports: unknown };
