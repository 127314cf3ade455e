import { isObject, type Bag } from '../support/values.js';
import * as is from './check.js';
import type { Options, SandboxOptions } from './types.js';

export const isTextOrBytes = (value: unknown): boolean =>
  typeof value === 'string' || ArrayBuffer.isView(value);

const moduleList = is.expecting(
  'an array of ids and regular expressions',
  (value) => Array.isArray(value) && value.every((id) => typeof id === 'string' || is.isRegExp(id)),
);

export const variables = is.recordOf(
  is.expecting(
    'a string, or undefined to remove the variable',
    (value) => value === undefined || /^(?:string|number|boolean)$/.test(typeof value),
  ),
);

const processMembers: is.Check = (value, name) => {
  is.values(value, name);
  const { env, argv } = value as Bag;
  if (env !== undefined) variables(env, `${name}.env`);
  if (argv !== undefined) is.expecting('an array', Array.isArray)(argv, `${name}.argv`);
};

export const SANDBOX_CHECKS: Record<keyof SandboxOptions, is.Check> = {
  requires: is.record,
  ignoreMissing: is.flag,
  globals: is.values,
  locals: is.locals,
  sourceTransformers: is.recordOrListOf(
    is.expecting('a function or false', (value) => typeof value === 'function' || value === false),
  ),
  singleOnly: is.flag,
  sourceTransformersSingleOnly: is.flag,
  realm: is.oneOf('bridged', 'isolated', 'host', 'plain'),
  external: moduleList,
  share: is.expecting(
    "true, false or 'packages'",
    (value) => typeof value === 'boolean' || value === 'packages',
  ),
  injectInto: is.oneOf('all', 'project'),
  fresh: moduleList,
  strict: is.flag,
  process: processMembers,
  main: is.flag,
  importMeta: is.values,
  from: is.location,
  files: is.recordOf(is.expecting('source text', isTextOrBytes)),
  fileSystem: is.expecting(
    'an object with statSync and readFileSync, such as the "fs" of memfs',
    (value) =>
      isObject(value) &&
      typeof value.statSync === 'function' &&
      typeof value.readFileSync === 'function',
  ),
  contain: is.flag,
  permissions: is.record,
  timeout: is.milliseconds,
};

export const OPTION_CHECKS: Record<keyof Options, is.Check> = {
  ...SANDBOX_CHECKS,
  internals: is.flag,
};
