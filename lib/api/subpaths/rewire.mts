import rewire from './rewire.js';

export default rewire;
export type RewiredModule = rewire.RewiredModule;
