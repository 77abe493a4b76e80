/** From a manifest to the figures that have targets, and to the headline. Times are medians of a case's runs. */
import { CASES, HEADLINE, type InferenceCase, ONE_THREAD } from './cases.js';
import type { BenchFigure } from './figure.js';
import type { CaseResult, MeasuredInference } from './inference.js';
import type { BenchManifest } from './manifest.js';
import { median } from './median.js';
import { pricedSeconds } from './peers.js';

/** The commit that the targets of speed and memory are set against. */
export const RELEASE = '8562076';

const KEY_SPEED_UP = 3;
const LOGIT_TOLERANCE = 0.02;
const PREDICTION_PERCENT = 30;
const BATCH_MEMORY_BYTES = 6e9;
const SIZE_LIMITS = [
  { name: HEADLINE.name, file: 'keys', atMost: 90e6 },
  { name: 'live', file: 'keys', atMost: 8e6 },
  { name: 'live', file: 'request', atMost: 1e6 },
] as const;

export const inferSeconds = ({ runs }: MeasuredInference) => median(runs.map(({ infer }) => infer));
export const loadSeconds = ({ runs }: MeasuredInference) => median(runs.map(({ loadKeys }) => loadKeys));
export const commandSeconds = ({ runs }: MeasuredInference) => median(runs.map(({ process }) => process.seconds));
export const memoryBytes = ({ runs }: MeasuredInference) =>
  Math.max(...runs.map(({ process }) => process.peakMemoryBytes));

export type MeasuredCase = InferenceCase & CaseResult;

/** Only the first release needs a rival: every later build reads the same models as this one. */
export function casesAgainst(commit: string | undefined): readonly InferenceCase[] {
  return commit?.startsWith(RELEASE) ? CASES : CASES.map((which) => ({ ...which, rival: undefined }));
}

export function measuredCases({ cases, against }: BenchManifest): MeasuredCase[] {
  return casesAgainst(against).flatMap((which) => (which.name in cases ? { ...which, ...cases[which.name] } : []));
}

export function targetFigures(manifest: BenchManifest): BenchFigure[] {
  const cases = measuredCases(manifest);
  const onRelease = manifest.against?.startsWith(RELEASE) ?? false;
  const compared = [...speedFigures(cases), ...memoryFigures(cases)];
  return [
    ...(onRelease ? compared : compared.map(({ name, value, unit }) => ({ name, value, unit }))),
    ...sizeFigures(cases),
    ...worstFigures(cases),
  ];
}

function speedFigures(cases: MeasuredCase[]): BenchFigure[] {
  const inference = cases.flatMap(({ title, rival, speedUp, own, other }): BenchFigure[] => {
    if (!other || !speedUp) return [];
    const name = `speed of ${title}${rival ? `, against ${rival}` : ''}`;
    return [{ name, value: inferSeconds(other) / inferSeconds(own), unit: 'times', atLeast: speedUp }];
  });
  const keys = cases.flatMap(({ name, title, own, other }): BenchFigure[] => {
    if (!other || ![HEADLINE.name, 'nw-ucla-best'].includes(name)) return [];
    const ratios = {
      making: other.keygen.seconds / own.keygen.seconds,
      loading: loadSeconds(other) / loadSeconds(own),
    };
    return Object.entries(ratios).map(([step, value]) => ({
      name: `speed of ${step} the keys of ${title}`,
      value,
      unit: 'times',
      atLeast: KEY_SPEED_UP,
    }));
  });
  return [...inference, ...keys];
}

/** The case whose memory has grown the most, or shrunk the least. */
function memoryFigures(cases: MeasuredCase[]): BenchFigure[] {
  const ratios = cases.flatMap(({ title, batch, own, other }): BenchFigure[] => {
    if (!other || batch > 1) return [];
    const value = memoryBytes(own) / memoryBytes(other);
    return [{ name: `memory of one clip, at worst (${title})`, value, unit: 'times', atMost: 1 }];
  });
  return largest(ratios);
}

function sizeFigures(cases: MeasuredCase[]): BenchFigure[] {
  return SIZE_LIMITS.flatMap(({ name, file, atMost }) =>
    cases
      .filter((which) => which.name === name)
      .map(({ title, own }) => ({ name: `${file} of ${title}`, value: own.bytes[file], unit: 'bytes', atMost })),
  );
}

function worstFigures(cases: MeasuredCase[]): BenchFigure[] {
  const worst = (
    among: MeasuredCase[],
    figure: Omit<BenchFigure, 'value'>,
    measure: (own: MeasuredInference) => number,
  ) => largest(among.map(({ title, own }) => ({ ...figure, name: `${figure.name} (${title})`, value: measure(own) })));
  const batches = cases.filter(({ batch }) => batch > 1);
  return [
    ...worst(batches, { name: 'memory of a batch, at worst', unit: 'bytes', atMost: BATCH_MEMORY_BYTES }, memoryBytes),
    ...worst(
      cases,
      { name: 'logit error, at worst', unit: 'number', atMost: LOGIT_TOLERANCE },
      (own) => own.maxLogitError,
    ),
    ...worst(
      cases,
      { name: 'error of the predicted time in percent, at worst', unit: 'number', atMost: PREDICTION_PERCENT },
      (own) => 100 * Math.abs(own.plan.predictedSeconds / inferSeconds(own) - 1),
    ),
  ];
}

const largest = (figures: BenchFigure[]) => figures.toSorted((left, right) => right.value - left.value).slice(0, 1);

/** How many times as fast one thread is as each peer's price, the fastest peer first. */
export function peerRatios({ peers = [], cases }: BenchManifest) {
  const own = ONE_THREAD.name in cases ? inferSeconds(cases[ONE_THREAD.name].own) : undefined;
  return peers
    .map((peer) => ({ ...peer, seconds: pricedSeconds(peer), times: own && pricedSeconds(peer) / own }))
    .toSorted((left, right) => left.seconds - right.seconds);
}
