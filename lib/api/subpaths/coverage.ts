/** For `setupFiles` of jest and vitest: has their istanbul providers count sandboxed files. */
import { instrumentForRunner } from '../internal.js';

instrumentForRunner();
