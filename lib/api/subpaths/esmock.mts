import esmock from './esmock.js';

export default esmock;
export const { strict, strictest } = esmock;
export type MockFunction = esmock.MockFunction;
export type MockMap = esmock.MockMap;
export type Options = esmock.Options;
export type Resolver = esmock.Resolver;
