import { Sources } from './compile/sources.js';
import { originalPlace } from './compile/stack-traces.js';
import { Activity } from './environment/activity.js';
import { Containment } from './environment/containment.js';
import { SandboxProcess } from './environment/process.js';
import { createContextRealm } from './environment/realm/context-realm.js';
import { createHostRealm } from './environment/realm/host-realm.js';
import { PlainRealm } from './environment/realm/plain-realm.js';
import { ownGlobals, setGlobal, type Realm } from './environment/realm/realm.js';
import { Tracker } from './environment/tracking.js';
import { Evaluator } from './evaluate/evaluator.js';
import { startEpoch } from './files/dependencies.js';
import { disk } from './files/disk.js';
import { filesOf, overlayFiles } from './files/virtual.js';
import { Loader } from './load/loader.js';
import { Decider } from './load/steps/decider.js';
import { ModuleGraph, Subject } from './load/steps/module-graph.js';
import type { Parts } from './load/steps/parts.js';
import { Leniency } from './mocks/leniency.js';
import { MockLookup } from './mocks/lookup.js';
import { MockTable } from './mocks/table.js';
import { checkGlobals } from './options/permissions.js';
import type { Role, Settings } from './options/settings.js';
import { restrictGlobals } from './permissions/global-rules.js';
import { Policy } from './permissions/policy.js';
import { Plan } from './plan/plan.js';
import { checkStrictly } from './plan/strict.js';
import { Warnings } from './plan/warnings.js';
import { Resolver } from './resolve/resolver.js';
import type { Mode, Request, Target } from './resolve/specifiers.js';
import { checkId, nodeError, optionError } from './support/errors.js';
import { once } from './support/values.js';

/** The parts of one sandbox, wired together. */
export interface Engine extends Parts {
  loader: Loader;
  tracker(): Tracker;
  evaluator(): Evaluator;
}

/**
 * Each entry point makes one engine. With `entry`, the sandbox is made for that one module, and
 * mock keys resolve from it. No module runs here. Under `strict`, a key that no file requests
 * throws.
 */
export function createEngine(settings: Settings, entry?: { id: string; mode: Mode }): Engine {
  const { permissions, fileSystem } = settings;
  startEpoch();
  const underlying = fileSystem ? filesOf(fileSystem) : disk;
  const files = settings.files.size > 0 ? overlayFiles(underlying, settings.files) : underlying;
  const resolver = new Resolver(files);
  const request = entry && { specifier: entry.id, importer: settings.from, mode: entry.mode };
  const subject =
    request && new Subject(findSubject(resolver, request), settings.policies.copiesGlobals);
  const base = subject?.target.id ?? settings.from;

  // Creating the realm is the costly step, so the checks of the options come first.
  const mocks = new MockTable(settings, resolver, base);
  if (permissions) checkGlobals(permissions, settings.globals);
  const policy = permissions && new Policy(permissions, files, base);
  const graph = new ModuleGraph(settings.singleOnly);
  const roleOf = (filename: string): Role => graph.roleOf(filename);
  const lookup = new MockLookup(mocks, resolver, settings, subject?.target.id);
  const sources = new Sources(settings, files, subject?.target.id);
  const setVariables = new Set<string>();
  const planParts = { settings, resolver, sources, mocks, lookup, roleOf, setVariables };
  const plan = new Plan(planParts);
  const warnings = settings.warns ? new Warnings(plan, planParts) : undefined;
  const decider = new Decider({
    warnings,
    settings,
    resolver,
    graph,
    lookup,
    plan,
    policy,
    subject,
  });
  if (subject) decider.addSubject(request, subject.target);
  else graph.addSubject(base);
  if (settings.strict) checkStrictly(plan, planParts, subject?.target);

  const realm = createRealm(settings);
  const activity = new Activity(originalPlace);
  if (warnings) activity.onClose(() => warnings.stop());
  const process = new SandboxProcess(settings, realm, activity, setVariables);
  if (settings.main) process.actAsProgram(graph);
  policy?.restrictProcess(process.object, realm);
  const containment = settings.contain ? new Containment(activity, process) : undefined;
  containment?.install(ownGlobals(realm), settings.realm !== 'isolated');
  const leniency = settings.ignoreMissing ? new Leniency(mocks) : undefined;
  const parts: Parts = {
    settings,
    files,
    resolver,
    sources,
    graph,
    mocks,
    lookup,
    plan,
    policy,
    decider,
    warnings,
    leniency,
    realm,
    activity,
    process,
    containment,
    subject,
  };
  const loader = new Loader(parts);
  if (containment) loader.routeProcess();
  setGlobals(realm, settings);

  const tracker = once(() => new Tracker(activity));
  const evaluator = once(() => new Evaluator(parts, loader, tracker()));
  return Object.assign(parts, { loader, tracker, evaluator });
}

function setGlobals(realm: Realm, settings: Settings): void {
  if (settings.permissions) restrictGlobals(realm, settings.permissions);
  for (const [name, value] of settings.globals) {
    const isConstant = realm.shadows && ['undefined', 'NaN', 'Infinity'].includes(name);
    if (!isConstant && setGlobal(ownGlobals(realm), name, value)) continue;
    if (Object.is(realm.global[name], value)) continue;
    throw optionError(`The option "globals" has '${name}', which JavaScript does not let change.`);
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
