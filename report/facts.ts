/** What several parts of a report read from the runs, and the words that they all use for it. */
import { sum } from '../common/arrays.js';
import { type Scores, scoresOf } from '../common/scores.js';
import { formatCount, formatPercent } from '../common/units.js';
import type { Candidate } from '../prune/manifest.js';
import type { Evaluation, Run, Runs, Search } from './runs.js';

export type EncryptedEvaluation = Evaluation & Required<Pick<Evaluation, 'encrypted'>>;

/** A run of fewer clips is there for its time: no accuracy is drawn from it. */
export const FEWEST_CLIPS = 10;

/** With the simulated ones. */
export function encryptedEvaluations({ evaluations }: Runs): EncryptedEvaluation[] {
  return evaluations.filter((run): run is EncryptedEvaluation => run.encrypted !== undefined);
}

/** Times for one clip. They are its latency only where `together` is 1: in a batch, a clip waits for the whole pass. */
export function timing({ clips, encrypted }: EncryptedEvaluation) {
  const { plan, simulated, secondsPerClip } = encrypted;
  const passes = Math.ceil(clips / plan.clipsPerPass);
  return {
    together: Math.min(clips, plan.clipsPerPass),
    measured: simulated ? undefined : secondsPerClip,
    predicted: (plan.predictedSeconds / plan.passes) * (passes / clips),
  };
}

/** The evaluations that timed a model on one clip at a time. A model is known by its fingerprint. */
export function latencyRuns(runs: Runs, fingerprint: string): EncryptedEvaluation[] {
  return encryptedEvaluations(runs).filter(
    (run) => run.model.fingerprint === fingerprint && !run.encrypted.simulated && timing(run).together === 1,
  );
}

/** Accuracies can be compared only between runs that have the same key. */
export function dataKey({ data }: Run): string {
  return `${data.fingerprint} ${data.split}`;
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[][] {
  return [...new Set(items.map(keyOf))].map((key) => items.filter((item) => keyOf(item) === key));
}

export function isChosen({ searches }: Runs, fingerprint: string): boolean {
  return searches.some(({ model }) => model.fingerprint === fingerprint);
}

export function candidateName({ pruned }: Candidate): string {
  return pruned.length === 0 ? 'unpruned' : `${pruned.length} pruned`;
}

/** A run's model, named after the search or else the training that it came from, where that is among the runs. */
export function modelName({ searches, trainings }: Runs, { model, name }: Run): string {
  for (const search of searches) {
    const candidate = search.candidates.find(({ fingerprint }) => fingerprint === model.fingerprint);
    if (candidate) return `${searches.length > 1 ? `${search.name}, ` : ''}${candidateName(candidate)}`;
  }
  return trainings.find((training) => training.model.fingerprint === model.fingerprint)?.name ?? name;
}

/** How an evaluation differs from what a search plans for: the native engine, and the planner's own layout. */
export function departures({ config, encrypted: { engine, plan } }: EncryptedEvaluation): string[] {
  const { layout = 'auto', parameters } = config.encryption ?? {};
  return [
    ...(engine === 'seal' ? ['seal engine'] : []),
    ...(layout === 'auto' ? [] : [`${plan.layout} layout`]),
    ...(parameters === 'paper' ? ["paper's parameters"] : []),
    ...(plan.securityBits > 128 ? [`${plan.securityBits}-bit`] : []),
  ];
}

/** A search without validation clips judges its candidates on the training clips. */
export function judgedOn({ data }: Search): { part: string; clips: string } {
  const [part, count] = data.clips.validation ? ['validation', data.clips.validation] : ['training', data.clips.train];
  return { part, clips: clipCount(count, data.synthetic, part) };
}

/** "160 synthetic test clips". */
export function clipCount(count: number, synthetic: boolean, part: string): string {
  return counted(count, `${synthetic ? 'synthetic ' : ''}${part} clip`);
}

/** Of the test clips, in the clear; null where there were none. A manifest without such scores has its confusion matrix. */
export function testScores(run: Run): Scores | null {
  const stored: Partial<Scores> & { confusion?: number[][] } = (run.kind === 'evaluate' ? run : run.test) ?? {};
  const { confusion = [], interval } = stored;
  if (sum(confusion.map(sum)) === 0) return null;
  const scores = scoresOf(confusion, run.classNames);
  return { ...scores, interval: interval ?? scores.interval };
}

/** How an evaluation's headline answers came about. */
export function basisOf({ encrypted }: Evaluation): string {
  if (!encrypted) return 'in the clear';
  return encrypted.simulated ? 'in a simulation of encryption' : 'encrypted';
}

export function percent(share: number | null | undefined): string | undefined {
  return typeof share === 'number' ? formatPercent(share) : undefined;
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function isInsecure(securityBits: number | null): boolean {
  return securityBits !== null && securityBits < 128;
}

export function securityName(securityBits: number): string {
  return isInsecure(securityBits) ? `INSECURE, about ${securityBits}-bit` : `${securityBits}-bit`;
}
