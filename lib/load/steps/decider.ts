import { startEpoch } from '../../files/dependencies.js';
import type { MockEntry } from '../../mocks/entry.js';
import { MissingMock } from '../../mocks/kinds.js';
import type { Match, MockLookup, MockMatch } from '../../mocks/lookup.js';
import type { Settings } from '../../options/settings.js';
import type { ModuleRequest } from '../../options/types.js';
import type { Policy } from '../../permissions/policy.js';
import { UNDER_TEST, type Fresh, type Plan, type Shared } from '../../plan/plan.js';
import type { Warnings } from '../../plan/warnings.js';
import { isNotFound, type Resolver } from '../../resolve/resolver.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import type { ModuleGraph } from './module-graph.js';

export type Answer =
  | ({ kind: 'mock' } & MockMatch)
  /** Only under `onDenied: 'defer'`. Otherwise a denial throws. */
  | { kind: 'denied'; target: Target; standIn: unknown }
  /** `isUnrestricted`: `permissions.check` allowed the module, so no rule guards its members. */
  | { kind: 'builtin'; target: Target; isUnrestricted: boolean }
  | Shared
  | Fresh;

export interface DeciderParts {
  settings: Settings;
  resolver: Resolver;
  graph: ModuleGraph;
  lookup: MockLookup;
  plan: Plan;
  policy: Policy | undefined;
  warnings: Warnings | undefined;
  /** The file that `inject` or a `SandboxedModule` loads, which no mock replaces. */
  subject: { target: Target } | undefined;
}

/** Every request for a module comes through here: resolve, then mock, denied, shared or real. */
export class Decider {
  readonly #parts: DeciderParts;

  constructor(parts: DeciderParts) {
    this.#parts = parts;
  }

  /** Records the test's request for the module under test, which is always fresh. */
  addSubject(request: Request, target: Target): void {
    this.#addEntry(request, target);
    this.#record(request, this.#underTest(target));
  }

  decide(request: Request): Answer {
    const answer = this.#answer(request);
    this.#record(request, answer);
    if (answer.kind === 'mock') use(answer.mock, request);
    else if (answer.kind === 'file' || answer.kind === 'shared')
      this.#parts.warnings?.note(request, answer);
    return answer;
  }

  /** The target for `require.resolve` and `import.meta.resolve`, or none for an absent mock. */
  locate(request: Request): Target | undefined {
    const role = this.#parts.graph.roleOf(request.importer);
    const { mock, target } = this.#parts.lookup.find(request, role, this.#resolve);
    const mustExist = mock && !target && !mock.isVirtual && !mock.isPattern;
    const found = mustExist ? this.#resolve(request) : target;
    if (mock instanceof MissingMock) use(mock, request);
    return found;
  }

  /** The answer for a target, ignoring mocks and permissions. */
  real(target: Target, request: Request): Answer {
    if (target.kind === 'builtin') return { kind: 'builtin', target, isUnrestricted: false };
    return this.#parts.plan.answer(request, target);
  }

  #answer(request: Request): Answer {
    const { graph, policy, subject } = this.#parts;
    const role = request.isEntry ? 'subject' : graph.roleOf(request.importer);
    let match: Match;
    try {
      match = this.#parts.lookup.find(request, role, this.#resolve);
    } catch (error) {
      graph.traceFailure(request, error);
      throw error;
    }
    if (match.mock) return { kind: 'mock', ...match };
    const { target } = match;
    if (target.id === subject?.target.id) return this.#underTest(target);

    const verdict = policy?.judge(request, target);
    if (typeof verdict === 'object') {
      if (policy!.defers)
        return { kind: 'denied', target, standIn: policy!.standIn(target, verdict) };
      this.#record(request, { kind: 'denied', target, standIn: undefined });
      throw verdict.error();
    }
    if (target.kind === 'builtin')
      return { kind: 'builtin', target, isUnrestricted: verdict === 'whole' };
    if (request.isEntry && this.#parts.plan.canBeSubject(target, request.specifier)) {
      this.#addEntry(request, target);
    }
    return this.#parts.plan.answer(request, target);
  }

  #underTest(target: Target): Answer {
    return { kind: 'file', target, reason: this.#parts.settings.share ? UNDER_TEST : undefined };
  }

  #addEntry({ mode }: Request, target: Target): void {
    this.#parts.graph.addEntry(target.id);
    this.#parts.plan.addSubject(target, mode);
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
      // The code may create the missing file next, so cached file checks must not be reused.
      if (isNotFound(error)) startEpoch();
      const onDisk = this.#parts.plan.externals.find(request);
      if (onDisk) return onDisk;
      throw error;
    }
  };
}

function use(mock: MockEntry, request: Request): void {
  mock.isUsed = true;
  if (mock instanceof MissingMock) throw mock.errorFor(request);
}
