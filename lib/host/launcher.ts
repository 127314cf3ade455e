/** What `main.ts` lends the engine where it runs that from V8's code cache. */
export interface Launcher {
  /** A script that `vm` compiled cannot import without a flag. */
  import(url: string): Promise<unknown>;
  /** Keeps the engine's code for the next process, with all that is compiled by now. */
  saveCode(): void;
}

/** A parameter of the function around the engine. */
declare const gloveboxLauncher: Launcher | undefined;

export const launcher: Launcher =
  typeof gloveboxLauncher === 'undefined'
    ? { import: (url) => import(url), saveCode() {} }
    : gloveboxLauncher;
