/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
import './host/runtime.js';
import type { SourceMap, SourceTransformer, TransformResult } from '../transformers/transformer.js';
import { inject, type Inject } from './api/inject.js';
import * as internal from './api/internal.js';
import type { Internals } from './api/internals.js';
import { mock, type FactoryTools, type Mock } from './options/mock.js';
import { compile, evaluate, type CompiledScript } from './api/one-shot.js';
import type {
  DirectoryOptions,
  EvaluateOptions,
  FileSystem,
  IdleOptions,
  InterpolateOptions,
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
  ScopeOptions,
} from './options/types.js';
import { presets } from './options/presets.js';
import { Sandbox } from './api/sandbox.js';
import type { Scope, Stubbed } from './api/scope-types.js';
import { SandboxedModule } from './api/sandboxed-module.js';

// `require('glovebox')` is the class, as with sandboxed-module, and carries the rest.
Object.assign(SandboxedModule, {
  SandboxedModule,
  Sandbox,
  inject,
  mock,
  presets,
  evaluate,
  compile,
});

Object.defineProperty(SandboxedModule, Symbol.for('glovebox.internal'), { value: internal });

// These are re-exports and not type aliases, so that a consumer's own declarations can name them.
declare module './api/sandboxed-module.js' {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export beside `export =`
  namespace SandboxedModule {
    export { SandboxedModule, Sandbox, inject, mock, presets, evaluate, compile };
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
    };
  }
}

export = SandboxedModule;
