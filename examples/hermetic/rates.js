'use strict';

const fs = require('node:fs');

/** Fetches the exchange rates, and keeps a copy in `cacheFile`. */
exports.refresh = async (cacheFile) => {
  const response = await fetch(process.env.RATES_URL);
  const rates = await response.json();
  fs.writeFileSync(cacheFile, JSON.stringify(rates));
  return rates;
};
