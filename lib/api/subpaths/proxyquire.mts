import proxyquire from './proxyquire.js';

export default proxyquire;
