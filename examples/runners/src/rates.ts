export function rateOf(currency: string): number {
  throw new Error(`A unit test must not ask the bank for ${currency}`);
}
