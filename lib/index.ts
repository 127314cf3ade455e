import type * as Transformer from '../transformers/transformer.js';
import type * as Bindings from './mocks/internals.js';
import * as mocks from './mocks/mock.js';
import type * as Graph from './modules/graph.js';
import * as oneShot from './one-shot.js';
import type * as Types from './options/types.js';
import { presets } from './permissions/presets.js';
import { Sandbox as SandboxClass } from './sandbox.js';
import { SandboxedModule as SandboxedModuleClass } from './sandboxed-module.js';

/** `require('glovebox')` is the class, as with sandboxed-module, and carries the rest. */
const glovebox = Object.assign(SandboxedModuleClass, {
  SandboxedModule: SandboxedModuleClass,
  Sandbox: SandboxClass,
  mock: mocks.mock,
  presets,
  evaluate: oneShot.evaluate,
  compile: oneShot.compile,
});

type glovebox<T = Types.Untyped> = SandboxedModuleClass<T>;

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to name types beside `export =`
declare namespace glovebox {
  export type SandboxedModule<T = Types.Untyped> = SandboxedModuleClass<T>;
  export type Sandbox = SandboxClass;
  export type SourceMap = Transformer.SourceMap;
  export type SourceTransformer = Transformer.SourceTransformer;
  export type TransformResult = Transformer.TransformResult;
  export type Internals = Bindings.Internals;
  export type ModuleRequest = Graph.ModuleRequest;
  export type CompiledScript = oneShot.CompiledScript;
  export type Mock = mocks.Mock;
  export type DirectoryOptions = Types.DirectoryOptions;
  export type EvaluateOptions = Types.EvaluateOptions;
  export type FileSystem = Types.FileSystem;
  export type IdleOptions = Types.IdleOptions;
  export type InterpolateOptions = Types.InterpolateOptions;
  export type Options = Types.Options;
  export type PermissionList = Types.PermissionList;
  export type PermissionRequest = Types.PermissionRequest;
  export type Permissions = Types.Permissions;
  export type RealmName = Types.RealmName;
  export type SandboxOptions = Types.SandboxOptions;
  export type FactoryTools<T = Types.Untyped> = mocks.FactoryTools<T>;
}

export = glovebox;
