/** The scanner, which the package does not export, and acorn's answers to the same questions. */
import * as acorn from 'acorn';
import { buildSync } from 'esbuild';
import { ROOT } from './project.js';

const [{ text }] = buildSync({
  stdin: {
    contents: ['scanner', 'requests', 'names', 'tokens']
      .map((name) => `export * from './transformers/scan/${name}.ts';`)
      .join(''),
    resolveDir: ROOT,
  },
  bundle: true,
  format: 'cjs',
  write: false,
}).outputFiles;
const bundle = { exports: {} as any };
new Function('module', text)(bundle);

export const { scan, requestsIn, namesIn, assignedNames, Kind } = bundle.exports;

/** The tokens but for templates, which the two split differently, and the requests. */
export function byScanner(source: string) {
  const tokens = scan(source);
  const spans: string[] = [];
  for (let index = 0; index < tokens.count; index++) {
    const kind = tokens.kind(index);
    if (kind === Kind.TextStart || kind === Kind.TextEnd || tokens.text(index)[0] === '`') continue;
    const value = kind === Kind.Name || kind === Kind.String ? tokens.value(index) : '';
    spans.push(`${tokens.start(index)}-${tokens.end(index)} ${value}`);
  }
  const requests = requestsIn(tokens).written.map(({ mode, specifier }) => `${mode} ${specifier}`);
  return { spans, requests: requests.sort() };
}

export function byAcorn(source: string, sourceType: 'module' | 'commonjs') {
  const { tokTypes: types } = acorn as any;
  const tokens: any[] = [];
  const program = acorn.parse(source, { ecmaVersion: 'latest', sourceType, onToken: tokens });
  const isText = (token) => [types.template, types.invalidTemplate].includes(token?.type);
  const spans = tokens
    .filter((token, index) => ![tokens[index - 1], token, tokens[index + 1]].some(isText))
    .filter(({ type }) => type !== types.eof)
    .map(({ type, start, end, value }) => {
      const hasValue = type === types.name || type === types.string || type.keyword;
      return `${start}-${end} ${hasValue ? value : ''}`;
    });
  return { spans, requests: requestsOf(program).sort() };
}

function requestsOf(program: acorn.Program) {
  const requests: string[] = [];
  const add = (mode: string, node) => {
    const isPlain = node?.type === 'TemplateLiteral' && node.expressions.length === 0;
    const value = isPlain ? node.quasis[0].value.cooked : node?.type === 'Literal' && node.value;
    if (typeof value === 'string') requests.push(`${mode} ${value}`);
  };
  const nodes: any[] = [program];
  for (const node of nodes) {
    if (/^(?:Import|Export)/.test(node.type)) add('import', node.source);
    if (node.type === 'CallExpression' || node.type === 'NewExpression') {
      const callee = dotted(node.callee);
      if (REQUIRES.test(callee)) add('require', node.arguments[0]);
      if (callee === 'import.meta.resolve') add('import', node.arguments[0]);
    }
    for (const child of Object.values<any>(node).flat()) if (child?.type) nodes.push(child);
  }
  return requests;
}

const REQUIRES = /^(?:(?:(?:.*\.)?module\.)?(?:__)?require(?:\.resolve)?|.*\bgetBuiltinModule)$/;

function dotted(node): string {
  if (node.type === 'MetaProperty') return `${node.meta.name}.${node.property.name}`;
  if (node.type !== 'MemberExpression' || node.computed) return node.name ?? '?';
  return `${dotted(node.object)}.${node.property.name}`;
}
