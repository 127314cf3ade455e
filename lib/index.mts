// The CommonJS build under ES names, so that both kinds of test file share one state.
import glovebox from './index.js';

export default glovebox;
export const { SandboxedModule, Sandbox, mock, presets, evaluate, compile } = glovebox;
export type SandboxedModule<T = import('./options/types.js').Untyped> = glovebox.SandboxedModule<T>;
export type Sandbox = glovebox.Sandbox;
export type {
  CompiledScript,
  DirectoryOptions,
  EvaluateOptions,
  FactoryTools,
  FileSystem,
  IdleOptions,
  Internals,
  InterpolateOptions,
  Mock,
  ModuleRequest,
  Options,
  PermissionList,
  PermissionRequest,
  Permissions,
  RealmName,
  SandboxOptions,
  SourceMap,
  SourceTransformer,
  TransformResult,
} from './index.js';
