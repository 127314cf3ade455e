import sinon from 'sinon';
import { removeProjects } from './project.js';

export const mochaHooks = {
  afterEach: () => sinon.restore(),
  afterAll: removeProjects,
};
