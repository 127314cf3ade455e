/** How a transformer gets its heavy libraries, at the moment it needs them. */
export interface Libraries {
  /** One of this package's own dependencies. */
  own(name: string): unknown;
  /** The first of `names` that is installed, looking in the project of `filename` first. */
  peer(names: readonly string[], filename: string): { name: string; exports: unknown };
}
