import { startEpoch } from '../files/disk.js';
import { isNotFound, type Resolver, type Target } from '../resolve/resolver.js';
import type { Request } from '../resolve/specifiers.js';
import { codeOf } from '../support/errors.js';
import type { ModuleGraph } from './graph.js';
import type { Leniency } from './leniency.js';
import type { MockEntry } from './mocks/entry.js';
import { missingError } from './mocks/missing.js';
import type { MockTable } from './mocks/table.js';
import type { Policy } from './permissions/policy.js';
import type { Externals } from './sharing/module-list.js';

export type Answer =
  | { kind: 'mock'; target: Target | undefined; mock: MockEntry }
  /** Only under `onDenied: 'defer'`. Otherwise a denial throws. */
  | { kind: 'denied'; target: Target; standIn: unknown }
  /** `isUnrestricted`: the `check` of the permissions has allowed it whole. */
  | { kind: 'builtin'; target: Target; isUnrestricted: boolean }
  | { kind: 'external' | 'file'; target: Target };

interface Parts {
  resolver: Resolver;
  graph: ModuleGraph;
  mocks: MockTable;
  leniency: Leniency | undefined;
  policy: Policy | undefined;
  externals: Externals | undefined;
  /** The file that a `SandboxedModule` loads, which no mock replaces. */
  subject: string | undefined;
}

/** Every request for a module comes through here: resolve, then mock, denied, external or real. */
export class Decider {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  decide(request: Request): Answer {
    const { specifier, importer, mode } = request;
    const { graph } = this.#parts;
    const answer = this.#answer(request);
    if (request.isEntry && answer.kind === 'file') graph.addSubject(answer.target.id);
    if (answer.kind === 'mock') answer.mock.isUsed = true;
    graph.record({ importer, specifier, answer: answer.kind, resolved: answer.target?.id });
    if (answer.kind === 'mock' && answer.mock.kind === 'missing')
      throw missingError(specifier, importer, mode);
    return answer;
  }

  /** What `require.resolve` and `import.meta.resolve` name: the target, or else an absent id's mock. */
  locate(request: Request): Target | undefined {
    const { specifier, importer, mode } = request;
    const { mocks, graph } = this.#parts;
    const isSubject = graph.roleOf(importer) === 'subject';
    const virtual = mocks.forAbsent(specifier, importer, isSubject);
    const target = virtual?.isVirtual ? undefined : this.#resolve(request);
    const mock = target ? mocks.forTarget(target, specifier, mode, isSubject) : virtual;
    if (mock?.kind !== 'missing') return target;
    mock.isUsed = true;
    throw missingError(specifier, importer, mode);
  }

  /** How a target loads when no mock and no permission has a say. */
  real(target: Target, specifier: string): Answer {
    if (target.kind === 'builtin') return { kind: 'builtin', target, isUnrestricted: false };
    return { kind: this.#isExternal(target, specifier) ? 'external' : 'file', target };
  }

  #answer(request: Request): Answer {
    const { specifier, importer, mode } = request;
    const { graph, mocks, leniency, policy, subject } = this.#parts;
    const role = request.isEntry ? 'subject' : graph.roleOf(importer);
    const isMockable = role !== 'ordinary' && !mocks.isEmpty;

    let mock = isMockable ? mocks.forAbsent(specifier, importer, role === 'subject') : undefined;
    if (mock) return { kind: 'mock', mock, target: undefined };
    let target: Target;
    try {
      target = this.#resolve(request);
    } catch (error) {
      mock =
        isMockable && codeOf(error) ? leniency?.standIn(specifier, role === 'subject') : undefined;
      if (mock) return { kind: 'mock', mock, target: undefined };
      graph.traceFailure(request, error);
      throw error;
    }
    if (target.id === subject) return { kind: 'file', target };
    mock = isMockable ? mocks.forTarget(target, specifier, mode, role === 'subject') : undefined;
    if (mock) return { kind: 'mock', mock, target };

    const verdict = policy?.judge(request, target);
    if (typeof verdict === 'object') {
      if (policy!.defers)
        return { kind: 'denied', target, standIn: policy!.standIn(target, verdict) };
      graph.record({ importer, specifier, answer: 'denied', resolved: target.id });
      throw verdict.error();
    }
    if (verdict === 'whole' && target.kind === 'builtin')
      return { kind: 'builtin', target, isUnrestricted: true };
    return this.real(target, specifier);
  }

  #resolve({ specifier, importer, mode, isEntry, folders }: Request): Target {
    const { resolver, externals } = this.#parts;
    try {
      if (isEntry) return resolver.resolveEitherWay(specifier, importer, mode);
      return resolver.resolve(specifier, importer, mode, folders);
    } catch (error) {
      // Whatever is missing may be made next, and then must be looked for afresh.
      if (isNotFound(error)) startEpoch();
      const onDisk = externals?.findOnDisk(specifier, importer, mode);
      if (onDisk) return onDisk;
      throw error;
    }
  }

  #isExternal(target: Target, specifier: string): boolean {
    // A process can load an addon only once.
    return target.id.endsWith('.node') || (this.#parts.externals?.has(target, specifier) ?? false);
  }
}
