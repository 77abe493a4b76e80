/** The order in which activations are removed. A strategy only asks for fine-tunings; it does not run them. */

export const STRATEGIES = ['one-shot', 'greedy'] as const;

export type Strategy = (typeof STRATEGIES)[number];

/** A model without the activations `pruned`. */
export interface Trial {
  pruned: number[];
  validationAccuracy: number;
  validationLoss: number;
}

/** Fine-tunes `from` without the activations `pruned`. Calls that are made together are independent. */
export type Attempt<Tried extends Trial> = (from: Tried, pruned: number[]) => Promise<Tried>;

export interface SearchResult<Tried> {
  /** The trial that gave each activation its place: the last of its `pruned`. */
  ranked: Tried[];
  /** With 1, 2, … activations removed. */
  candidates: Tried[];
}

export function trialCount(strategy: Strategy, activations: number): number {
  return strategy === 'greedy' ? (activations * (activations + 1)) / 2 : Math.max(0, 2 * activations - 1);
}

/**
 * Accuracy on a few clips often ties, and the loss then decides. But the last activation that is left goes first if it is
 * within `noise` of the best: the layers before it then collapse into the classifier, which saves far the most time.
 */
async function bestFirst<Tried extends Trial>(
  from: Tried,
  activations: number[],
  attempt: Attempt<Tried>,
  noise: number,
): Promise<Tried[]> {
  const trials = await Promise.all(activations.map((activation) => attempt(from, [...from.pruned, activation])));
  const left = trials.toSorted(
    (a, b) => b.validationAccuracy - a.validationAccuracy || a.validationLoss - b.validationLoss,
  );
  return trials.map(() => {
    const last = trials.findLast((trial) => left.includes(trial)) ?? left[0];
    const isNear = left[0].validationAccuracy - last.validationAccuracy < noise;
    return left.splice(isNear ? left.indexOf(last) : 0, 1)[0];
  });
}

/** `activations` are in the network's order. `noise` is the standard error of a validation accuracy. */
export async function runStrategy<Tried extends Trial>(
  strategy: Strategy,
  unpruned: Tried,
  activations: number[],
  attempt: Attempt<Tried>,
  noise = 0,
): Promise<SearchResult<Tried>> {
  if (strategy === 'one-shot') {
    // The paper's Algorithm 2: rank by single removals, then remove the top 1, 2, … M.
    const ranked = await bestFirst(unpruned, activations, attempt, noise);
    const order = ranked.flatMap(({ pruned }) => pruned);
    const candidates = ranked.map((trial, place) =>
      place === 0 ? trial : attempt(unpruned, order.slice(0, place + 1)),
    );
    return { ranked, candidates: await Promise.all(candidates) };
  }
  const candidates: Tried[] = [];
  while (candidates.length < activations.length) {
    const from = candidates.at(-1) ?? unpruned;
    const left = activations.filter((activation) => !from.pruned.includes(activation));
    candidates.push((await bestFirst(from, left, attempt, noise))[0]);
  }
  return { ranked: candidates, candidates };
}
