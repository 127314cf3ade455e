'use strict';

const mailer = require('./mailer');

exports.remind = (address, minutes) => {
  const timer = setTimeout(() => mailer.send(address, 'Time is up'), minutes * 60_000);
  return () => clearTimeout(timer);
};
