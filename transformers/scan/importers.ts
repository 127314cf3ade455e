/** What a CommonJS source reads of the modules above it. */
import { isPassedOn } from './calls.js';
import { readMembers, usesOf } from './member-paths.js';
import { setOf, type Tokens } from './tokens.js';

const EQUALS = setOf('== != === !==');

/** Whether it takes more of `module.parent` than where that is, or whether there is one. */
export const usesParent = (tokens: Tokens): boolean =>
  usesOf(tokens, 'module').some((index) => {
    const { path, end } = readMembers(tokens, index + 1);
    if (path[0] !== 'parent') return false;
    const member = path.find((name) => name !== 'parent');
    return member ? member === 'exports' || member === 'children' : isPassedOn(tokens, end - 1);
  });

/** Whether it reads `require.main` other than to tell if that is its own module. */
export const usesMain = (tokens: Tokens): boolean =>
  usesOf(tokens, 'require').some((index) => {
    const { path, end } = readMembers(tokens, index + 1);
    const isOwn = (at: number): boolean => tokens.is(at, 'module') && !tokens.isMember(at + 2);
    const isCompared =
      (tokens.isOneOf(end, EQUALS) && isOwn(end + 1)) ||
      (tokens.isOneOf(index - 1, EQUALS) && isOwn(index - 2));
    return path[0] === 'main' && (path.length > 1 || !isCompared);
  });
