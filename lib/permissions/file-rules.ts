import type { Files } from '../files/files.js';
import { throughLinks } from '../files/virtual.js';
import { path } from '../host/captured.js';
import { entriesOf, namedIn, nameOf, type Names } from '../options/permission-lists.js';
import type { Permissions } from '../options/types.js';
import type { Package } from '../resolve/packages.js';
import type { Request } from '../resolve/specifiers.js';
import { addEntry } from './denial.js';
import { checkFiles, checkPackages } from './entry-checks.js';
import { Packages } from './packages.js';
import { perList, rulesOverAll, rulingsOf, wholeName, type Rules } from './rules.js';

const segments = (filename: string): Names => filename.split(path.sep).filter(Boolean);

const packageRules = perList((entries) => rulesOverAll(rulingsOf(entries, wholeName)));

/** The keys `packages` and `files`. The first is for installed files, the second for the rest. */
export class FileRules {
  readonly #packageRules: Rules;
  readonly #pathRules: Rules | undefined;
  readonly #packages: Packages;

  constructor({ packages = '*', files: paths }: Permissions, files: Files, base: string) {
    const named = namedIn(packages);
    checkPackages(named, files, base);
    checkFiles(namedIn(paths), files);
    this.#packageRules = packageRules(packages);
    // Not shared between sandboxes, as a link may lead elsewhere by the next load.
    this.#pathRules =
      paths &&
      rulesOverAll(rulingsOf(entriesOf(paths), (name) => segments(throughLinks(files, name))));
    this.#packages = new Packages(files, base, named.map(nameOf));
  }

  /** What would have to change for the request to be allowed. */
  obstacles({ specifier, importer, isEntry }: Request, filename: string): string[] {
    const owner = this.#packages.of(filename, specifier, importer);
    const obstacles = [];
    if (owner && !this.#packageRules.allows([owner.name]))
      obstacles.push(addEntry('packages', owner.name));
    if (!isEntry && !this.#allowsPath(filename, owner)) obstacles.push(addEntry('files', filename));
    return obstacles;
  }

  #allowsPath(filename: string, owner: Package | undefined): boolean {
    if (!this.#pathRules) return true;
    const ruling = this.#pathRules.rulingOn(segments(filename));
    if (!owner || ruling?.allows) return ruling?.allows ?? false;
    // Only an exception that points into a package, or at `node_modules`, is about its files.
    const names = ruling?.names ?? [];
    return !names.includes('node_modules') && names.length < segments(owner.root).length;
  }
}
