export type EntryKind = 'file' | 'directory' | undefined;

/** Where modules are looked for and read from: the disk, or something that stands in for it. */
export interface Files {
  /** Follows symbolic links. */
  kind(filename: string): EntryKind;
  realPath(filename: string): string;
  /**
   * The decoded text, or `undefined` if there is no such file. It is the latest, as a module may
   * write the next one, unless one from earlier in this epoch will do.
   */
  read(filename: string, mayBeOfThisEpoch?: boolean): string | undefined;
  list(directory: string): string[];
  /** Whether host tools (require hooks, coverage reports) can open the file for themselves. */
  isOnDisk(filename: string): boolean;
  /**
   * The result of `compute`, which may use these files and nothing else that changes. It is
   * reused, by any sandbox, for as long as the files that it looked at stay as they were.
   */
  remember<T>(key: string, compute: () => T): T;
}
