import SandboxedModule, { Sandbox, type Options } from 'glovebox';
import { fixtureFiles, project } from './project.js';

/** A project, and ways to load from it as a test file in its root would. */
export function workspace(...contents: Parameters<typeof project>) {
  const folder = project(...contents);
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
export const DUAL_PACKAGE = fixtureFiles('decide/mocks/dual-package');
