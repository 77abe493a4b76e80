/** Larger keys often make a faster program. A key budget says how large a client's evaluation keys may be. */

export interface KeyBudget {
  bytes: number;
  /** Whether it must be met. Otherwise it is met where that costs little. */
  firm: boolean;
}

/** The seeds and headers of keys, which the price leaves out, add less than this share. */
const FRAMING = 0.006;

/** What a pass may lose to a budget that is not firm. In a larger ring than this, no keys count as within one. */
const PREFERENCE = { seconds: 0.15, ringDegree: 8192 };

/** More than any pass takes. */
const PROHIBITIVE_SECONDS = 1e7;

/** Whether smaller keys could lower the surcharge in this ring. */
export function budgetApplies({ firm }: KeyBudget, ringDegree: number): boolean {
  return firm || ringDegree <= PREFERENCE.ringDegree;
}

/** Seconds that are charged for keys. Past a firm budget they grow with the keys, so the smallest win. */
export function keySurcharge(budget: KeyBudget, ringDegree: number, keyBytes: number): number {
  const share = ((1 + FRAMING) * keyBytes) / budget.bytes;
  if (share <= 1 && budgetApplies(budget, ringDegree)) return 0;
  return budget.firm ? share * PROHIBITIVE_SECONDS : PREFERENCE.seconds;
}
