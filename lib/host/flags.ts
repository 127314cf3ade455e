/** The flags that Node was started with. It has no public way to ask for them. */
import { orNothing } from '../support/errors.js';
import { fs } from './captured.js';

/** `NODE_OPTIONS` at start-up, which Linux keeps. Code may have changed it for child processes. */
function optionsAtStart(node: NodeJS.Process): string {
  const current = node.env.NODE_OPTIONS ?? '';
  // An `--env-file` sets the variable after Linux has taken its copy.
  const hasEnvFile = node.execArgv.some((word) => word.startsWith('--env-file'));
  const variables = orNothing(() => fs.readFileSync('/proc/self/environ', 'utf8').split('\0'));
  if (!variables) return current;
  const name = 'NODE_OPTIONS=';
  const first = variables.find((variable) => variable.startsWith(name))?.slice(name.length);
  if ((first ?? '') === current || (hasEnvFile && first === undefined)) return current;
  // A worker takes its flags from the environment that it is given.
  return node.getBuiltinModule('worker_threads').isMainThread ? (first ?? '') : current;
}

/** Double quotes keep spaces, and inside them a backslash escapes. */
const wordsIn = (options: string): string[] =>
  (options.match(/(?:"(?:\\.|[^"\\])*"|[^\s"])+/g) ?? []).map((word) =>
    word.replace(/"((?:\\.|[^"\\])*)"/g, (_, quoted: string) => quoted.replace(/\\(.)/g, '$1')),
  );

export interface Flags {
  /** The conditions of `exports` maps that hold for both `require` and `import`. */
  conditions: string[];
  preservesSymlinks: boolean;
  requiresEsModules: boolean;
  /** Whether an imported file of no declared type may be an ES module. */
  detectsEsModules: boolean;
  allowsCodeFromStrings: boolean;
  warnsOfPendingDeprecations: boolean;
  /** `import.meta.resolve` takes a parent. */
  resolvesFromParent: boolean;
  opensInspector: boolean;
}

export function readFlags(node: NodeJS.Process): Flags {
  const words = [...wordsIn(optionsAtStart(node)), ...node.execArgv];
  const given = words.map((word, index) => {
    const [name, ...value] = word.split('=');
    return { name: name!.replaceAll('_', '-'), value: value.join('=') || words[index + 1] };
  });
  const isOn = (flag: string, byDefault = false): boolean => {
    const last = given.findLast(({ name }) => name === `--${flag}` || name === `--no-${flag}`);
    return last ? last.name === `--${flag}` : byDefault;
  };
  const requiresEsModules = node.features.require_module !== false;
  return {
    conditions: [
      ...['default', 'node'],
      ...(isOn('addons', true) ? ['node-addons'] : []),
      ...(requiresEsModules ? ['module-sync'] : []),
      ...given.flatMap(({ name, value = '' }) => (/^(?:--conditions|-C)$/.test(name) ? value : [])),
    ],
    preservesSymlinks: isOn('preserve-symlinks', node.env.NODE_PRESERVE_SYMLINKS === '1'),
    requiresEsModules,
    detectsEsModules: isOn('experimental-detect-module', true),
    allowsCodeFromStrings: !isOn('disallow-code-generation-from-strings'),
    warnsOfPendingDeprecations: isOn(
      'pending-deprecation',
      node.env.NODE_PENDING_DEPRECATION === '1',
    ),
    resolvesFromParent: isOn('experimental-import-meta-resolve'),
    opensInspector: ['inspect', 'inspect-brk', 'inspect-wait'].some((flag) => isOn(flag)),
  };
}
