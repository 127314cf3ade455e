/** The policy `entersNodeAt`: the test's patches of Node's loader answer what no mock does. */
import { hostName } from '../../host/hosts.js';
import { isLoaderPatched, requireThroughPatches } from '../../host/loader-patches.js';
import { createHostRequire, hostBuiltin } from '../../host/node-internals.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import { orNothing } from '../../support/errors.js';
import type { Parts } from '../steps/parts.js';
import type { CommonJsRegistry } from './registry.js';
import { withHostParent } from './shared-modules.js';

export class PatchedRequests {
  readonly #parts: Parts;
  readonly #registry: CommonJsRegistry;

  constructor(parts: Parts, registry: CommonJsRegistry) {
    this.#parts = parts;
    this.#registry = registry;
  }

  /** Checked at each request, because tests turn their patches on and off. */
  get apply(): boolean {
    const { entersNodeAt, skipsRunnerMocks } = this.#parts.settings.policies;
    return (
      entersNodeAt !== undefined &&
      (isLoaderPatched() || (!skipsRunnerMocks && hostName() === 'jest'))
    );
  }

  /** `load` gives what the request gets where nothing is patched. */
  require(request: Request, parent: unknown, load: () => unknown): unknown {
    const { graph, lookup, resolver } = this.#parts;
    const resolve = ({ specifier, importer, mode, folders }: Request): Target =>
      resolver.resolve(specifier, importer, mode, folders);
    const match = orNothing(() => lookup.find(request, graph.roleOf(request.importer), resolve));
    return match?.mock ? load() : this.real(match?.target, request, parent, load);
  }

  /** Like `require`, past the mocks. */
  real(
    target: Target | undefined,
    request: Request,
    parent: unknown,
    load: () => unknown,
  ): unknown {
    const exports =
      hostName() === 'jest'
        ? throughJest(target, request, load)
        : this.#throughNode(target, request, parent, load);
    // The sandbox has its own form of some builtins, such as `node:module`.
    const isRealBuiltin =
      target?.kind === 'builtin' && exports === hostBuiltin(target.id.slice('node:'.length));
    return isRealBuiltin ? load() : exports;
  }

  #throughNode(
    target: Target | undefined,
    request: Request,
    parent: unknown,
    load: () => unknown,
  ): unknown {
    const { decider, settings } = this.#parts;
    const isHosts =
      target && decider.real(target, request).kind === 'shared' && !this.#registry.owns(target.id);
    const own = { id: target?.kind === 'file' ? target.id : undefined, isHosts, load };
    const step = settings.policies.entersNodeAt!;
    return withHostParent(parent, (standIn) =>
      requireThroughPatches(step, request.specifier, standIn as NodeJS.Module, own),
    );
  }
}

/** A shared file comes from Jest in any case, so only `jest.mock` of a builtin is left to follow. */
const throughJest = (target: Target | undefined, request: Request, load: () => unknown): unknown =>
  target?.kind === 'builtin' && target.id !== 'node:module'
    ? createHostRequire(request.importer)(request.specifier)
    : load();
