import { originalPlace } from './compile/stack-traces.js';
import { Activity } from './containment/activity.js';
import { Containment } from './containment/containment.js';
import { Tracker } from './containment/tracking.js';
import { Decider } from './decide/decider.js';
import { ModuleGraph } from './decide/graph.js';
import { Leniency } from './decide/leniency.js';
import { MockTable } from './decide/mocks/table.js';
import { Policy } from './decide/permissions/policy.js';
import { Evaluator } from './evaluate/evaluator.js';
import { disk, startEpoch } from './files/disk.js';
import type { Files } from './files/files.js';
import { filesOf, overlayFiles } from './files/virtual.js';
import { restrictGlobals } from './guards/globals.js';
import { Loader } from './loader/loader.js';
import { Subject } from './loader/run/subject.js';
import { checkGlobals } from './options/permissions.js';
import type { Settings } from './options/settings.js';
import { createContextRealm } from './realm/context-realm.js';
import { createHostRealm } from './realm/host-realm.js';
import { PlainRealm } from './realm/plain-realm.js';
import { ownGlobals, setGlobal, type Realm } from './realm/realm.js';
import { Resolver } from './resolve/resolver.js';
import type { Mode, Request, Target } from './resolve/specifiers.js';
import { checkId, nodeError, optionError } from './support/errors.js';

/** The parts of one sandbox, wired together. Each entry point makes one. */
export class Engine {
  readonly files: Files;
  readonly graph: ModuleGraph;
  readonly mocks: MockTable;
  readonly realm: Realm;
  readonly loader: Loader;
  readonly activity = new Activity(originalPlace);
  readonly subject: Subject | undefined;
  #tracker: Tracker | undefined;
  #evaluator: Evaluator | undefined;

  /** With `entry`, the sandbox is made for that one module, and mock keys resolve from it. */
  constructor(
    readonly settings: Settings,
    entry?: { id: string; mode: Mode },
  ) {
    const { permissions, fileSystem } = settings;
    startEpoch();
    const files = fileSystem ? filesOf(fileSystem) : disk;
    this.files = settings.files.size > 0 ? overlayFiles(files, settings.files) : files;
    const resolver = new Resolver(this.files);
    this.graph = new ModuleGraph(settings.singleOnly);
    const request = entry && { specifier: entry.id, importer: settings.from, mode: entry.mode };
    const subject = request && { request, target: findSubject(resolver, request) };
    this.subject = subject && new Subject(subject.target);

    // Whatever can refuse the options comes before the realm, which is what costs.
    const { graph, activity } = this;
    const base = subject?.target.id ?? settings.from;
    if (!subject) graph.addSubject(base);
    const mocks = (this.mocks = new MockTable(settings, resolver, base));
    if (permissions) checkGlobals(permissions, settings.globals);
    const policy = permissions && new Policy(permissions, this.files, base);
    const decider = new Decider({ settings, resolver, graph, mocks, policy, subject });

    const realm = createRealm(settings);
    const containment = settings.contain ? new Containment(activity) : undefined;
    containment?.install(ownGlobals(realm), settings.realm !== 'isolated');
    const leniency = settings.ignoreMissing ? new Leniency(mocks) : undefined;
    this.realm = realm;
    this.loader = new Loader({
      settings,
      realm,
      resolver,
      graph,
      mocks,
      decider,
      leniency,
      activity,
      containment,
      policy,
      base,
      subject: this.subject,
    });
    this.#setGlobals();
  }

  get tracker(): Tracker {
    return (this.#tracker ??= new Tracker(this.activity));
  }

  get evaluator(): Evaluator {
    const { settings, realm, files, graph, loader } = this;
    return (this.#evaluator ??= new Evaluator({
      settings,
      realm,
      files,
      graph,
      loader,
      tracker: this.tracker,
    }));
  }

  #setGlobals(): void {
    const { settings, realm } = this;
    if (settings.permissions) restrictGlobals(realm, settings.permissions);
    for (const [name, value] of settings.globals) {
      const isConstant = realm.shadows && ['undefined', 'NaN', 'Infinity'].includes(name);
      if (!isConstant && setGlobal(ownGlobals(realm), name, value)) continue;
      if (Object.is(realm.global[name], value)) continue;
      throw optionError(
        `The option "globals" has '${name}', which JavaScript does not let change.`,
      );
    }
  }
}

function findSubject(resolver: Resolver, { specifier, importer, mode }: Request): Target {
  checkId(specifier);
  const target = resolver.resolveEitherWay(specifier, importer, mode);
  if (target.kind !== 'builtin') return target;
  const message = `'${specifier}' is a builtin module, which has no file to load into a sandbox. To replace it, make it a key of "requires".`;
  throw nodeError(TypeError, 'ERR_INVALID_ARG_VALUE', message);
}

function createRealm({ realm, permissions }: Settings): Realm {
  if (realm === 'plain') return new PlainRealm();
  if (realm === 'host') return createHostRealm();
  return createContextRealm(realm, permissions?.eval !== false);
}
