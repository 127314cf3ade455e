'use strict';

exports.findUser = async () => {
  throw new Error('A unit test must not reach the real database');
};
