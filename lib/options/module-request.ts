/** One request for a module: who asked for what, and what answered. */
export interface ModuleRequest {
  /** The file that asked. */
  readonly importer: string;
  readonly specifier: string;
  readonly answer: 'file' | 'builtin' | 'mock' | 'shared' | 'external' | 'denied';
  /** A real path or `node:name`. Absent for the mock of a module that does not exist. */
  readonly resolved: string | undefined;
  /** Under `share`, why a file is fresh. */
  readonly reason?: string;
}
