/** Loaded first, so that nothing fails before it has had its say. */
import { gloveboxError } from '../support/errors.js';

if (process.versions.bun !== undefined) {
  throw gloveboxError(
    'ERR_GLOVEBOX_RUNTIME',
    `glovebox needs Node.js, and this is Bun ${process.versions.bun}, whose engine has other ` +
      'contexts and stack traces. Run these tests with Node, as in: node --test',
  );
}
