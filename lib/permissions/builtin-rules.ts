/** The rules of `builtins`. Node has several names for many things, and one rule covers them all. */
import { isBuiltin } from '../host/node-internals.js';
import type { Names } from '../options/permissions.js';
import { addEntry } from './denial.js';
import { perList, Rules, rulingsOf } from './rules.js';

/** An old name of a builtin, and the internal parts that Node still lets code load. */
const ALIASES: [RegExp, string][] = [
  [/^sys\b/, 'util'],
  [/^_(http|tls|stream)_\w+/, '$1'],
];

export const builtinPath = (name: string): Names =>
  ALIASES.reduce(
    (text, [old, current]) => text.replace(old, current),
    name.replace(/^node:/, ''),
  ).split(/[./]/);

/** The entry for a path, as a user would write it. */
export function builtinEntry(names: Names): string {
  const isSubpath = names.length > 1 && isBuiltin(`node:${names[0]}/${names[1]}`);
  return isSubpath ? `${names[0]}/${names.slice(1).join('.')}` : names.join('.');
}

const prototypes = (owners: string): string[] =>
  owners.split(' ').map((owner) => `${owner}.prototype`);

/**
 * The other paths at which an object's members are found. The `prototype` of a function such as
 * `createServer` stands for whatever that function returns.
 */
const ALSO_IN: Record<string, string[] | undefined> = {
  assert: ['assert.strict'],
  dns: ['dns.promises', ...prototypes('dns.Resolver dns.promises.Resolver')],
  fs: ['fs.promises'],
  inspector: ['inspector.promises'],
  path: ['path.posix', 'path.win32'],
  readline: ['readline.promises'],
  stream: ['stream.promises'],
  timers: ['timers.promises'],
  'dgram.Socket.prototype': prototypes('dgram.createSocket'),
  'http.Agent.prototype': ['https.Agent.prototype', 'http.globalAgent', 'https.globalAgent'],
  'net.Socket.prototype': prototypes('net.Stream tls.TLSSocket'),
  'net.Server.prototype': prototypes(
    'net.createServer tls.Server tls.createServer http.Server http.createServer ' +
      'https.Server https.createServer http2.createServer http2.createSecureServer',
  ),
};

export const builtinRules = perList((entries) => {
  const rulings = rulingsOf(entries, builtinPath);
  const rules = new Rules(rulings);
  for (const { names: impliedBy, allows } of rulings) {
    if (allows || rules.allows(impliedBy)) continue;
    for (const owner of ALSO_IN[impliedBy.slice(0, -1).join('.')] ?? []) {
      const names = [...owner.split('.'), impliedBy.at(-1)!];
      const ruling = rules.rulingOn(names);
      // An explicit entry for this member overrides the implied exception.
      if (ruling?.allows && ruling.names.length < names.length)
        rules.add({ names, allows: false, impliedBy });
    }
  }
  return rules;
});

/** The builtin that each `process.binding` belongs to, where their names differ. */
const BINDING_OWNERS = new Map(
  Object.entries({
    cares_wrap: 'dns',
    contextify: 'vm',
    fs_event_wrap: 'fs',
    http_parser: 'http',
    js_stream: 'net',
    pipe_wrap: 'net',
    process_wrap: 'child_process',
    spawn_sync: 'child_process',
    stream_wrap: 'net',
    tcp_wrap: 'net',
    tls_wrap: 'tls',
    tty_wrap: 'tty',
    udp_wrap: 'dgram',
  }),
);

export const ownerOfBinding = (name: string): string | undefined =>
  isBuiltin(name) ? name : BINDING_OWNERS.get(name);

/** What would have to change for nothing in the builtin to be denied, if anything. */
export function toAllowWhole(rules: Rules, name: string): string | undefined {
  const steps = [
    rules.allows([name]) ? '' : addEntry('builtins', name),
    rules.hasBelow([name], false)
      ? `remove the exceptions for members of '${name}' from permissions.builtins`
      : '',
  ];
  return steps.filter(Boolean).join(' and ') || undefined;
}
