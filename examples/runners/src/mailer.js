'use strict';

exports.send = () => {
  throw new Error('A unit test must not send real mail');
};
