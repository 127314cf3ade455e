/** Refuses Bun. This file loads first, so that no other file fails with a less helpful error. */
import { gloveboxError } from '../support/errors.js';

if (process.versions.bun !== undefined) {
  throw gloveboxError(
    'ERR_GLOVEBOX_RUNTIME',
    `glovebox needs Node.js, and this is Bun ${process.versions.bun}, whose engine has other ` +
      'contexts and stack traces. Run these tests with Node, as in: node --test',
  );
}
