import { startEpoch } from '../files/disk.js';
import type { Host } from '../host/hosts.js';
import type { Settings } from '../options/settings.js';
import { isNotFound, type Resolver } from '../resolve/resolver.js';
import type { Request, Target } from '../resolve/specifiers.js';
import type { ModuleGraph } from './graph.js';
import type { MockEntry } from './mocks/entry.js';
import { MockLookup, type Match, type MockMatch, type Role } from './mocks/lookup.js';
import { missingError } from './mocks/missing.js';
import type { MockTable } from './mocks/table.js';
import type { ModuleRequest } from './module-request.js';
import type { Policy } from './permissions/policy.js';
import { UNDER_TEST } from './sharing/reach.js';
import { Sharing, type Fresh, type Shared } from './sharing/sharing.js';
import { checkStrictly } from './strict.js';

export type Answer =
  | ({ kind: 'mock' } & MockMatch)
  /** Only under `onDenied: 'defer'`. Otherwise a denial throws. */
  | { kind: 'denied'; target: Target; standIn: unknown }
  /** `isUnrestricted`: the `check` of the permissions has allowed it whole. */
  | { kind: 'builtin'; target: Target; isUnrestricted: boolean }
  | Shared
  | Fresh;

interface Parts {
  settings: Settings;
  resolver: Resolver;
  graph: ModuleGraph;
  mocks: MockTable;
  policy: Policy | undefined;
  /** The file that a `SandboxedModule` loads, which no mock replaces, and how it was asked for. */
  subject: { target: Target; request: Request } | undefined;
}

/** Every request for a module comes through here: resolve, then mock, denied, shared or real. */
export class Decider {
  readonly #parts: Parts;
  readonly #lookup: MockLookup;
  readonly #sharing: Sharing;

  /** Under `strict`, it throws if the options miss. */
  constructor(parts: Parts) {
    const { settings, resolver, graph, mocks, subject } = (this.#parts = parts);
    const lookup = (this.#lookup = new MockLookup(mocks, resolver, settings, subject?.target.id));
    const roleOf = (filename: string): Role => graph.roleOf(filename);
    const sharing = (this.#sharing = new Sharing({ settings, resolver, mocks, lookup, roleOf }));
    if (subject) {
      const { request, target } = subject;
      this.#addEntry(request, target);
      const reason = settings.share ? UNDER_TEST : undefined;
      this.#record(request, { kind: 'file', target, reason });
    }
    if (settings.strict) checkStrictly({ settings, mocks, sharing, resolver }, subject?.target);
  }

  get host(): Host {
    return this.#sharing.host;
  }

  decide(request: Request): Answer {
    const answer = this.#answer(request);
    this.#record(request, answer);
    if (answer.kind === 'mock') use(answer.mock, request);
    return answer;
  }

  /** What `require.resolve` and `import.meta.resolve` name: the target, or else an absent id's mock. */
  locate(request: Request): Target | undefined {
    const role = this.#parts.graph.roleOf(request.importer);
    const { mock, target } = this.#lookup.find(request, role, this.#resolve);
    const mustExist = mock && !target && !mock.isVirtual && !mock.isPattern;
    const found = mustExist ? this.#resolve(request) : target;
    if (mock?.kind === 'missing') use(mock, request);
    return found;
  }

  /** How a target loads when no mock and no permission has a say. */
  real(target: Target, request: Request): Answer {
    if (target.kind === 'builtin') return { kind: 'builtin', target, isUnrestricted: false };
    return this.#sharing.answer(request, target);
  }

  #answer(request: Request): Answer {
    const { graph, policy, settings, subject } = this.#parts;
    const role = request.isEntry ? 'subject' : graph.roleOf(request.importer);
    let match: Match;
    try {
      match = this.#lookup.find(request, role, this.#resolve);
    } catch (error) {
      graph.traceFailure(request, error);
      throw error;
    }
    if (match.mock) return { kind: 'mock', ...match };
    const { target } = match;
    if (target.id === subject?.target.id) {
      return { kind: 'file', target, reason: settings.share ? UNDER_TEST : undefined };
    }

    const verdict = policy?.judge(request, target);
    if (typeof verdict === 'object') {
      if (policy!.defers)
        return { kind: 'denied', target, standIn: policy!.standIn(target, verdict) };
      this.#record(request, { kind: 'denied', target, standIn: undefined });
      throw verdict.error();
    }
    if (target.kind === 'builtin')
      return { kind: 'builtin', target, isUnrestricted: verdict === 'whole' };
    if (request.isEntry && !this.#sharing.externals.has(target, request.specifier)) {
      this.#addEntry(request, target);
    }
    return this.#sharing.answer(request, target);
  }

  #addEntry({ mode }: Request, target: Target): void {
    this.#parts.graph.addEntry(target.id);
    this.#sharing.addSubject(target, mode);
  }

  #record({ importer, specifier, resolution }: Request, answer: Answer): void {
    const label = answer.kind === 'shared' && answer.isExternal ? 'external' : answer.kind;
    const member = answer.kind === 'mock' ? answer.member : undefined;
    const resolved = member ? `${answer.target!.id}/${member}` : answer.target?.id;
    const request: ModuleRequest = { importer, specifier, answer: label, resolved };
    const reason = answer.kind === 'file' ? answer.reason : undefined;
    const last = resolution?.recorded;
    const isRepeat =
      last?.importer === importer && last.answer === label && last.resolved === resolved;
    if (resolution && !isRepeat) resolution.recorded = request;
    this.#parts.graph.record(reason ? { ...request, reason } : request, isRepeat);
  }

  readonly #resolve = (request: Request): Target => {
    const { specifier, importer, mode, isEntry, folders, resolution } = request;
    const { resolver } = this.#parts;
    try {
      if (isEntry) return resolver.resolveEitherWay(specifier, importer, mode);
      const target = resolution?.target ?? resolver.resolve(specifier, importer, mode, folders);
      if (resolution) resolution.target = target;
      return target;
    } catch (error) {
      // Whatever is missing may be made next, and then must be looked for afresh.
      if (isNotFound(error)) startEpoch();
      const onDisk = this.#sharing.externals.find(request);
      if (onDisk) return onDisk;
      throw error;
    }
  };
}

function use(mock: MockEntry, { specifier, importer, mode }: Request): void {
  mock.isUsed = true;
  if (mock.kind === 'missing') throw missingError(specifier, importer, mode);
}
