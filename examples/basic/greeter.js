'use strict';

/* global TEMPLATE */
const database = require('./database');

exports.greet = async (id) => {
  const user = await database.findUser(id);
  const partOfDay = new Date().getHours() < 12 ? 'morning' : 'afternoon';
  const template = typeof TEMPLATE === 'string' ? TEMPLATE : 'Good {time}, {name}!';
  return template.replace('{time}', partOfDay).replace('{name}', user.name);
};
