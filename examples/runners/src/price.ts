import { rateOf } from './rates.js';

export enum Currency {
  Euro = 'EUR',
  Yen = 'JPY',
}

export function convert(dollars: number, currency: Currency): number {
  if (dollars < 0) {
    throw new RangeError('A price cannot be negative');
  }
  return dollars * rateOf(currency);
}
