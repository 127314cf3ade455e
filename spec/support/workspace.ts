import SandboxedModule, { Sandbox, type Options } from 'glovebox';
import { project } from './project.js';

/** A project, and ways to load from it as a test file in its root would. */
export function workspace(files: Parameters<typeof project>[0]) {
  const folder = project(files);
  const from = folder.path('test.js');
  return Object.assign(folder, {
    load: (id: string, options?: Options) => SandboxedModule.load(id, { from, ...options }),
    require: (id: string, options?: Options) => SandboxedModule.require(id, { from, ...options }),
    import: (id: string, options?: Options) => SandboxedModule.import(id, { from, ...options }),
    sandbox: (options?: Options) => new Sandbox({ from, ...options }),
  });
}

/** `configure`, undone after each test of the enclosing `describe`. */
export function temporaryConfigure() {
  const undos: (() => void)[] = [];
  afterEach(() => undos.splice(0).forEach((undo) => undo()));
  return (options: Options) => void undos.push(SandboxedModule.configure(options));
}

/** A package with one file for `require` and another for `import`. */
export const DUAL_PACKAGE = {
  'node_modules/dual/package.json': { exports: { import: './a.mjs', require: './a.cjs' } },
  'node_modules/dual/a.mjs': "export const name = 'real', format = 'module';",
  'node_modules/dual/a.cjs': "exports.name = 'real'; exports.format = 'commonjs';",
};
