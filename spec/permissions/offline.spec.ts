import dgram from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { expect } from 'chai';
import SandboxedModule, { presets, Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { contentsOf, expectDenial, followAdvice, SETUPS, startServer } from './support.js';

const TO = `{ host: '127.0.0.1', port: PORT }`;
const HERE = `0, '127.0.0.1'`;

/** Ordinary ways to connect, each aimed at the spec's own server. */
const CONNECTING = [
  `require('http').get(ADDRESS)`,
  `require('http').request(ADDRESS)`,
  `new (require('http').ClientRequest)(ADDRESS)`,
  `require('https').get(${TO})`,
  `require('https').request(${TO})`,
  `require('http2').connect(ADDRESS)`,
  `require('net').connect(${TO})`,
  `require('net').createConnection(${TO})`,
  `require('tls').connect(${TO})`,
  `new (require('net').Socket)().connect(${TO})`,
  `require('net').Socket().connect(${TO})`,
  `new (require('net').Stream)().connect(${TO})`,
  `new (require('tls').TLSSocket)().connect(${TO})`,
  `new (new (require('net').Socket)().constructor)().connect(${TO})`,
  `new (class extends require('net').Socket { open() { super.connect(${TO}); } })().open()`,
  `const { Socket } = require('net'); function Old() { Socket.call(this); } require('util').inherits(Old, Socket); new Old().connect(${TO})`,
  `new (require('http').Agent)().createConnection(${TO})`,
  `new (require('https').Agent)().createConnection(${TO})`,
  `require('http').globalAgent.createConnection(${TO})`,
  `require('https').globalAgent.createConnection(${TO})`,
  `new (class extends require('http').Agent {})().createConnection(${TO})`,
  `require('http').Agent.prototype.createConnection(${TO})`,
  `new (require('_http_client').ClientRequest)(ADDRESS)`,
  `require('util').promisify(require('http2').connect)(ADDRESS)`,
  `({ ...require('http') }).get.call(undefined, ADDRESS)`,
  `fetch(ADDRESS)`,
  `globalThis.fetch.bind(globalThis)(ADDRESS)`,
  ...('WebSocket' in globalThis
    ? [
        `new WebSocket('ws://127.0.0.1:' + PORT)`,
        `new (class extends WebSocket {})('ws://127.0.0.1:' + PORT)`,
        `new (require('http').WebSocket)('ws://127.0.0.1:' + PORT)`,
      ]
    : []),
];

const LISTENING = [
  ...['net', 'tls', 'http', 'https', 'http2'].map((name) => `require('${name}').createServer()`),
  ...['net', 'tls', 'http', 'https'].map((name) => `new (require('${name}').Server)()`),
  `require('http2').createSecureServer()`,
  `new (class extends require('http').Server {})()`,
];

/** Each resolver is pointed at the spec's own UDP socket before it is asked. */
const aimed = (resolver: string) => `const r = ${resolver}; r.setServers(['127.0.0.1:' + UDP]); r`;

const DATAGRAMS = [
  `require('dgram').createSocket('udp4').send('x', UDP, '127.0.0.1')`,
  `new (require('dgram').Socket)('udp4').connect(UDP, '127.0.0.1')`,
  `require('dgram').createSocket('udp4').bind(${HERE})`,
  `require('dns').lookup('localhost', () => {})`,
  `require('dns').promises.lookup('localhost')`,
  `require('dns/promises').lookup('localhost')`,
  `require('util').promisify(require('dns').lookup)('localhost')`,
  `${aimed(`new (require('dns').Resolver)()`)}.resolve4('localhost', () => {})`,
  `${aimed(`new (require('dns/promises').Resolver)()`)}.resolve('localhost')`,
];

/** Each would run the script `SCRIPT`, which writes a file. */
const SPAWNING = [
  `require('child_process').execFileSync(process.execPath, [SCRIPT])`,
  `require('child_process').fork(SCRIPT)`,
  `require('util').promisify(require('child_process').execFile)(process.execPath, [SCRIPT])`,
  `new (require('worker_threads').Worker)(SCRIPT)`,
  `require('node:test').run({ files: [SCRIPT] })`,
];

describe('presets.offline', () => {
  const permissions = presets.offline;
  let server, udp, globals, folder;

  before(async () => {
    server = await startServer();
    udp = dgram.createSocket('udp4').bind(0, '127.0.0.1');
    await once(udp, 'listening');
    folder = project({
      'script.js': `require('fs').writeFileSync(__dirname + '/data/target.txt', 'changed');`,
      'data/target.txt': 'original',
    });
    globals = {
      PORT: server.port,
      ADDRESS: server.url,
      UDP: udp.address().port,
      SCRIPT: folder.path('script.js'),
    };
  });
  after(() => (udp.close(), server.close()));

  const sandboxes = (given = permissions) =>
    SETUPS.map(({ options }) => new Sandbox({ ...options, globals, permissions: given }));

  function expectDenied(code: string) {
    for (const sandbox of sandboxes()) expectDenial(thrownBy(() => sandbox.evaluate(code)));
  }

  for (const code of CONNECTING) {
    it(`stops ${code}`, async () => {
      expectDenied(code);
      expect(await server.connections()).to.equal(0);
    });
  }

  for (const code of LISTENING) {
    it(`lets ${code} be made, but not listen`, () => {
      for (const sandbox of sandboxes()) {
        const made = sandbox.evaluate(code);
        expect(made).to.be.instanceOf(net.Server);
        expectDenial(
          thrownBy(() => made.listen(0, '127.0.0.1')),
          'net.Server.prototype.listen',
        );
        expect(made.listening).to.be.false;
      }
    });
  }

  for (const code of DATAGRAMS) {
    it(`stops ${code}`, async () => {
      for (const sandbox of sandboxes())
        expectDenial(await rejectionOf(sandbox.evaluateAsync(code)));
      udp.send('last', globals.UDP, '127.0.0.1');
      expect(String((await once(udp, 'message'))[0])).to.equal('last');
    });
  }

  for (const code of SPAWNING) {
    it(`stops ${code}`, () => {
      expectDenied(code);
      expect(contentsOf(folder.path('data'))).to.deep.equal({ 'target.txt': 'original' });
    });
  }

  for (const code of [
    `await new Promise((done) => require('http').get(ADDRESS, { agent: false }, (r) => done(r.resume())))`,
    `await new Promise((done) => { const s = new (require('net').Socket)(); s.connect(${TO}, () => done(s.destroy())); })`,
    `await (await fetch(ADDRESS)).text()`,
  ]) {
    it(`connects once the advice is followed: ${code}`, async () => {
      const error = await rejectionOf(sandboxes()[0].evaluateAsync(code));
      await sandboxes(followAdvice(permissions, error))[0].evaluateAsync(code);
      expect(await server.connections()).to.equal(1);
    });
  }

  it('listens once the advice is followed', async () => {
    const code = `require('http').createServer().listen(${HERE})`;
    const error = thrownBy(() => sandboxes()[0].evaluate(code));
    const made = sandboxes(followAdvice(permissions, error))[0].evaluate(code);
    await once(made, 'listening');
    expect(made.address().address).to.equal('127.0.0.1');
    await once(made.close(), 'close');
  });

  it("keeps instanceof as it is, and the host's prototypes", () => {
    const { connect } = net.Socket.prototype;
    for (const sandbox of sandboxes()) {
      const answers = sandbox.evaluate(
        `const http = require('http'), https = require('https'), net = require('net');
        class Own extends http.Agent {}
        [
          theirs instanceof http.Agent, new https.Agent() instanceof http.Agent,
          new Own() instanceof http.Agent, http.createServer() instanceof net.Server,
          http.globalAgent instanceof http.Agent, new net.Socket().constructor === net.Socket,
          !(theirs instanceof Own), !({} instanceof http.Agent),
        ]`,
        { locals: { theirs: new http.Agent() } },
      );
      expect([...answers]).to.deep.equal(Array(8).fill(true));
    }
    expect(net.Socket.prototype.connect).to.equal(connect);
  });

  it('allows everything else', () => {
    const code = `[require('fs').readFileSync(SCRIPT, 'utf8'), process.env.PATH, process.pid, eval('1'),
      require('net').isIP('127.0.0.1'), require('http').STATUS_CODES[404],
      new Headers({ a: 'b' }).get('a'), require('worker_threads').isMainThread].join()`;
    const expected = new Sandbox({ globals }).evaluate(code);
    for (const sandbox of sandboxes()) expect(sandbox.evaluate(code)).to.equal(expected);
  });

  it('names only members that some line of Node has', () => {
    const absent = permissions.builtins.filter((entry) => {
      const [name, ...members] = entry.slice(1).split('.');
      const start = name && process.getBuiltinModule(`node:${name}`);
      return name && members.reduce((owner, member) => owner?.[member], start) === undefined;
    });
    const recent = /quic|BoundSocket|resolveTlsa|WebSocket|(?:bind|connect)Sync/;
    expect(absent.filter((entry) => !recent.test(entry))).to.deep.equal([]);
  });

  it('cannot be changed', () => {
    for (const frozen of [presets, presets.offline, permissions.builtins, presets.basic.globals])
      expect(frozen).to.be.frozen;
  });

  describe('with real packages', () => {
    before(() => {
      folder.write({
        'client.cjs': `exports.axios = require('axios');`,
        'client.mjs': `export { default as axios } from 'axios';`,
        'app.js': `const app = (module.exports = require('express')());
          app.get('/users/:id', (request, response) => response.json({ id: request.params.id }));`,
      });
    });

    for (const { name, options } of [SETUPS[0], SETUPS[3]]) {
      const load = (file, given = permissions) =>
        SandboxedModule.require(folder.path(file), { ...options, permissions: given });

      for (const file of ['client.cjs', 'client.mjs']) {
        it(`axios works, and fails to connect: ${file}, ${name}`, async () => {
          const { axios } = load(file);
          const uri = axios.getUri({ url: server.url, params: { q: 'a b' } });
          expect(uri).to.equal(`${server.url}?q=a+b`);
          expect((await axios.get('data:text/plain;base64,aGk=')).data.toString()).to.equal('hi');
          for (const [adapter, what] of [
            ['http', 'http.request'],
            ['fetch', 'the global fetch'],
          ]) {
            const error = await rejectionOf(axios.get(server.url, { adapter, proxy: false }));
            expectDenial(error, what);
            expect(await server.connections()).to.equal(0);
          }
        });
      }

      it(`express routes requests, and fails to listen: ${name}`, async () => {
        const app = load('app.js');
        expectDenial(
          thrownBy(() => app.listen(0, '127.0.0.1')),
          'listen',
        );
        const own = http.createServer(app).listen(0, '127.0.0.1');
        await once(own, 'listening');
        try {
          const { port } = own.address() as net.AddressInfo;
          const response = await fetch(`http://127.0.0.1:${port}/users/7`);
          expect(await response.json()).to.deep.equal({ id: '7' });
        } finally {
          own.closeAllConnections();
          own.close();
        }
      });
    }
  });
});
