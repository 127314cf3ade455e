/** The names of TypeScript's files. Its compilers are in `compilers/`. */

/** JSX files count too: they go through the same compiler, with the same `tsconfig.json`. */
export const isTypeScript = (filename: string): boolean => /\.(?:[cm]?ts|[jt]sx)$/.test(filename);

/** A file of types alone, which describes a module and is none. */
export const isDeclarationFile = (filename: string): boolean => /\.d\.[cm]?ts$/.test(filename);
