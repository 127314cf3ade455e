// The CommonJS build under ES names, so that both kinds of test file share one state.
import glovebox from './index.js';

export default glovebox;
export import SandboxedModule = glovebox.SandboxedModule;
export import Sandbox = glovebox.Sandbox;
export import inject = glovebox.inject;
export import mock = glovebox.mock;
export import presets = glovebox.presets;
export import evaluate = glovebox.evaluate;
export import compile = glovebox.compile;

export const { load, loadAsync, configure, registerBuiltInSourceTransformer } = glovebox;
const { require: requireModule, import: importModule } = glovebox;
export { requireModule as require, importModule as import };

export type {
  CompiledScript,
  DirectoryOptions,
  EvaluateOptions,
  FactoryTools,
  FileSystem,
  IdleOptions,
  Inject,
  Internals,
  InterpolateOptions,
  Mock,
  ModuleRequest,
  Options,
  PermissionList,
  PermissionRequest,
  Permissions,
  ProcessOverrides,
  RealmName,
  RunOptions,
  RunResult,
  SandboxOptions,
  Scope,
  ScopeOptions,
  SourceMap,
  SourceTransformer,
  Stubbed,
  TransformResult,
} from './index.js';
