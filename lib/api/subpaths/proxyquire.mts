import proxyquire from './proxyquire.js';

export default proxyquire;
export type Proxyquire = proxyquire.Proxyquire;
