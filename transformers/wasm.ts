/** An ES module that imports and exports what a WebAssembly module does, so that one linker serves both. */

/** Node's types for TypeScript leave out this global. */
interface WebAssembly {
  Module: {
    new (bytes: Uint8Array, options: object): object;
    imports(module: object): { module: string }[];
    exports(module: object): { name: string; kind: string }[];
  };
}

/** The options with which Node compiles a WebAssembly module that is imported. */
const OPTIONS = { builtins: ['js-string'], importedStringConstants: 'wasm:js/string-constants' };

const quote = (value: unknown): string => JSON.stringify(value);

export function moduleForWasm(bytes: Buffer): string {
  const { Module } = Reflect.get(globalThis, 'WebAssembly') as WebAssembly;
  const compiled = new Module(bytes, OPTIONS);
  const specifiers = [...new Set(Module.imports(compiled).map(({ module }) => quote(module)))];
  const imports = specifiers.map((specifier, at) => `[${specifier}]: import${at}`);
  return [
    ...specifiers.map((specifier, at) => `import * as import${at} from ${specifier};`),
    `const bytes = Uint8Array.from(${quote(bytes.toString('latin1'))}, (byte) => byte.charCodeAt(0));`,
    `const compiled = new WebAssembly.Module(bytes, ${quote(OPTIONS)});`,
    `const made = new WebAssembly.Instance(compiled, { ${imports.join(', ')} }).exports;`,
    ...Module.exports(compiled).map(({ name, kind }, at) => {
      const value = `made[${quote(name)}]${kind === 'global' ? '.value' : ''}`;
      return `const export${at} = ${value}; export { export${at} as ${quote(name)} };`;
    }),
    'export {};',
  ].join('\n');
}
