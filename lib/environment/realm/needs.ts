/**
 * Which of the bridge's costly parts a text may need. A yes too many changes no answer, so the
 * first two questions are not worth a scan, which would slow a first load by a tenth or more.
 */
import type { Facts } from '../../source/facts.js';
import { memoize } from '../../support/values.js';
import { prototypeUsesIn, type Use } from './prototype-uses.js';

interface Needs {
  /** It may read a `constructor`, which on a primitive no code outside the context can. */
  readsConstructors: boolean;
  makesRegExps: boolean;
  prototypes: Map<string, Use>;
}

const MAY_READ_CONSTRUCTOR = /\.constructor\b|\bconstructor\b(?!\()/;

const KEYWORDS =
  'await|case|default|delete|do|else|in|instanceof|of|return|throw|typeof|void|yield';

/** Any slash but one that marks a comment, or follows a dot, a quote or a name. */
const MAY_MAKE_REGEXP = new RegExp(
  String.raw`/(?![/*])(?:(?<=\*//|\.\.\./|\b(?:${KEYWORDS}) */)|(?<![*/.'"]/|[\w$] */))`,
);

export const needsOf = memoize((facts: Facts): Needs => {
  const { text } = facts;
  const mayRunAnything = /\beval\b/.test(text);
  return {
    readsConstructors: mayRunAnything || MAY_READ_CONSTRUCTOR.test(text),
    makesRegExps: mayRunAnything || MAY_MAKE_REGEXP.test(text),
    prototypes: prototypeUsesIn(facts),
  };
});
