/**
 * The points of the trade-off figure. A panel holds only what can be compared: one data set, validation or test
 * accuracy, and one clip's latency or a batch's seconds a clip.
 */
import { argMax } from '../../common/arrays.js';
import { formatSeconds } from '../../common/units.js';
import type { Basis } from '../draw/style.js';
import {
  candidateName,
  clipCount,
  counted,
  dataKey,
  departures,
  type EncryptedEvaluation,
  encryptedEvaluations,
  FEWEST_CLIPS,
  isChosen,
  isInsecure,
  judgedOn,
  latencyRuns,
  modelName,
  timing,
} from '../facts.js';
import { PUBLISHED, PUBLISHED_SETTING } from '../published.js';
import type { Run, Runs, Search } from '../runs.js';

export interface Point {
  basis: Basis;
  seconds: number;
  accuracy: number;
  /** Empty for none. */
  label: string;
  chosen?: boolean;
  insecure?: boolean;
  /** The point that a line joins this one to: a measurement's prediction, or a published network before its pruning. */
  from?: Point;
}

export interface Panel {
  title: string;
  note: string;
  axis: string;
  points: Point[];
  /** From the fastest to the most accurate. */
  front: Point[];
  /** Sets apart a panel whose figures are not ours. */
  tinted?: boolean;
}

const LATENCY = 'seconds for one clip';

/** The points that no other beats in both time and accuracy. */
export function paretoFront(points: readonly Point[]): Point[] {
  const front: Point[] = [];
  for (const point of points.toSorted((a, b) => a.seconds - b.seconds || b.accuracy - a.accuracy)) {
    if (point.accuracy > (front.at(-1)?.accuracy ?? -1)) front.push(point);
  }
  return front;
}

/** The front is that of the predictions, by which the search chose. */
export function searchPanel(runs: Runs, search: Search): Panel {
  const points = search.candidates.flatMap((candidate, at): Point[] => {
    const { predictedSeconds: seconds, validationAccuracy: accuracy, fingerprint, securityBits } = candidate;
    if (seconds === null) return [];
    const [chosen, insecure] = [at === search.chosen, isInsecure(securityBits)];
    const from: Point = { basis: 'predicted', seconds, accuracy, label: candidateName(candidate), chosen, insecure };
    const measured = latencyRuns(runs, fingerprint).map((run): Point => {
      const { secondsPerClip: seconds, plan } = run.encrypted;
      const label = [formatSeconds(seconds), ...departures(run)].join(', ');
      return { basis: 'measured', seconds, accuracy, label, from, insecure: isInsecure(plan.securityBits) };
    });
    return [from, ...measured];
  });
  const { part, clips } = judgedOn(search);
  const refused = search.candidates.filter(({ predictedSeconds }) => predictedSeconds === null).length;
  return {
    title: `Accuracy on ${part}${runs.searches.length > 1 ? `: ${search.name}` : ''}`,
    note:
      `The candidates of the search, in the clear on ${clips}. The front is that of the predicted times.` +
      (refused > 0 ? ` Not shown: ${counted(refused, 'candidate')} that cannot be encrypted.` : ''),
    axis: LATENCY,
    points,
    front: paretoFront(points.filter(({ basis, insecure }) => basis === 'predicted' && !insecure)),
  };
}

/** For evaluations of one data set. The front is that of the secure, measured runs whose accuracy has the most clips. */
export function testPanels(runs: Runs, evaluations: readonly EncryptedEvaluation[]): Panel[] {
  return [false, true].flatMap((batched) => {
    const all = evaluations
      .filter((run) => timing(run).together > 1 === batched)
      .map((run) => ({ run, ...testScore(runs, run) }));
    const scored = all.filter(({ clips }) => clips >= FEWEST_CLIPS);
    if (scored.length === 0) return [];
    const hidden = all.length - scored.length;
    const most = Math.max(...scored.map(({ clips }) => clips));
    const main = scored.map(({ run, accuracy, clips, clear }): Point => {
      const { measured, predicted, together } = timing(run);
      const label = [
        `${modelName(runs, run)}${clear ? '*' : ''}`,
        ...departures(run),
        ...(batched ? [`${together} a pass`] : []),
        ...(clips < most ? [`on ${counted(clips, 'clip')}`] : []),
      ].join(', ');
      const own = { accuracy, label, chosen: isChosen(runs, run.model.fingerprint) };
      const insecure = isInsecure(run.encrypted.plan.securityBits);
      if (measured === undefined) return { ...own, insecure, basis: 'simulated', seconds: predicted };
      const from: Point = { basis: 'predicted', seconds: predicted, accuracy, label: '' };
      return { ...own, insecure, basis: 'measured', seconds: measured, from };
    });
    return {
      title: `Accuracy on test, ${batched ? 'in batches' : 'one clip at a time'}`,
      note:
        `On ${clipCount(most, scored[0].run.data.synthetic, 'test')}.` +
        (scored.some(({ clear }) => clear) ? ' * Accuracy in the clear: fewer clips were encrypted.' : '') +
        (batched ? ' Throughput, not latency: a clip waits for its whole pass.' : '') +
        (hidden > 0 ? ` Not shown: ${counted(hidden, 'run')} with too few clips for an accuracy.` : ''),
      axis: batched ? 'seconds a clip, batched' : LATENCY,
      points: [...main, ...main.flatMap(({ from }) => from ?? [])],
      front: paretoFront(
        main.filter(({ basis, insecure }, at) => basis === 'measured' && !insecure && scored[at].clips === most),
      ),
    };
  });
}

/**
 * A run that times a clip or two says little about accuracy, so it borrows that of its model's fullest run. One that
 * was simulated, or that disagreed with the clear model, stands by its own.
 */
function testScore(runs: Runs, own: EncryptedEvaluation) {
  const encryptedScore = ({ clips, encrypted }: EncryptedEvaluation) => ({
    clips,
    accuracy: encrypted.accuracy,
    clear: false,
  });
  if (own.encrypted.simulated || own.encrypted.agreement < 1) return encryptedScore(own);
  const alike = (run: Run) => run.model.fingerprint === own.model.fingerprint && dataKey(run) === dataKey(own);
  const lenders = encryptedEvaluations(runs).filter((run) => alike(run) && !run.encrypted.simulated);
  const clear = runs.all
    .filter(alike)
    .flatMap((run) => (run.kind === 'evaluate' ? run : (run.test ?? [])))
    .map(({ clips, accuracy }) => ({ clips, accuracy, clear: true }));
  const scores = [...[own, ...lenders].map(encryptedScore), ...clear];
  return scores[argMax(scores.map(({ clips }) => clips))];
}

export function publishedPanel(): Panel {
  const points: Point[] = [];
  for (const { network, pruned, accuracy, seconds, securityBits } of PUBLISHED) {
    const [label, from] = pruned === 0 ? [network, undefined] : [`${pruned} pruned`, points.at(-1)];
    points.push({ basis: 'published', seconds, accuracy, label, from, insecure: isInsecure(securityBits) });
  }
  return {
    title: 'Published: Ran et al. 2022',
    note: PUBLISHED_SETTING,
    axis: LATENCY,
    points,
    front: [],
    tinted: true,
  };
}
