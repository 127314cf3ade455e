/** What a compiler that sees one file at a time leaves behind of types. Asked only of absent names. */

const NAME = String.raw`[\p{ID_Continue}$]+`;
const KIND = String.raw`interface|type|namespace|module|(?:const\s+)?enum|class|function|const|let|var`;
const DECLARED = new RegExp(
  String.raw`\bexport\s+(?:(?:declare|abstract|async)\s+)*(?:${KIND})\s+(${NAME})`,
  'gu',
);
const LISTED = /\bexport\s+(?:type\s*)?\{([^}]*)\}/g;
const COMMENT = /^\s*\/\/.*|^\s*\/\*[^]*?\*\//gm;

/** Whether TypeScript source exports a name, which since the compiled code lacks it was a type. */
export function exportsAsType(source: string, name: string): boolean {
  const text = source.replace(COMMENT, '');
  if (name === 'default' ? /\bexport\s+default\b/.test(text) : /\bexport\s+type\s*\*/.test(text)) {
    return true;
  }
  const lastWord = (item: string): string | undefined =>
    item
      .replace(/\/\/.*/g, '')
      .trim()
      .split(/\s+/)
      .at(-1);
  return (
    [...text.matchAll(DECLARED)].some((match) => match[1] === name) ||
    [...text.matchAll(LISTED)].some((match) => match[1]!.split(',').map(lastWord).includes(name))
  );
}

/** Whether compiled code names an import as decorator metadata does, ready for it to be a type. */
export const isInMetadata = (code: string, name: string): boolean =>
  code.includes(`typeof ${name} === "undefined" ? Object`);
