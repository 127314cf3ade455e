/** For `setupFiles` of Jest and Vitest: makes their istanbul providers count sandboxed files. */
import { instrumentForRunner } from '../internal.js';

instrumentForRunner();
