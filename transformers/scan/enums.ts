import type { Tokens } from './tokens.js';

/** The offsets at which each enum at the top level starts and ends. */
export const topLevelEnums = (tokens: Tokens): [start: number, end: number][] =>
  tokens
    .findWord('enum')
    .filter((at) => tokens.opener(at) < 0 && tokens.is(at + 2, '{'))
    .map((at) => [tokens.start(at), tokens.end(tokens.closer(at + 2))]);
