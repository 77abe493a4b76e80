/** The report's figures as words and tables: what was found, and where it comes from. */
import { scoreNotices } from '../common/scores.js';
import { formatBytes, formatCount, formatPercent, formatSeconds } from '../common/units.js';
import { EVENT_OVERLAPS } from './event-scores.js';
import {
  basisOf,
  candidateName,
  counted,
  dataKey,
  encryptedEvaluations,
  groupBy,
  isInsecure,
  judgedOn,
  latencyRuns,
  modelName,
  percent,
  securityName,
  testScores,
  timing,
} from './facts.js';
import { type Content, listed, type Markup, markup, named, table } from './markup.js';
import type { Run, Runs, Search } from './runs.js';

const seconds = (time: number | null | undefined) => (typeof time === 'number' ? formatSeconds(time) : undefined);
const namesOf = (some: Run[]) => listed(some.map(({ name }) => named(name)));
const withDetail = (main: Content, detail: Content) => markup`${main}<small>${detail}</small>`;

function security(bits: number | null): Content {
  if (bits === null) return 'cannot be encrypted';
  return isInsecure(bits) ? markup`<strong class="alarm">${securityName(bits)}</strong>` : securityName(bits);
}

/** What a reader must know before any figure. */
export function warnings(runs: Runs): Markup {
  const insecure = [
    ...runs.searches.filter(({ candidates }) => candidates.some(({ securityBits }) => isInsecure(securityBits))),
    ...encryptedEvaluations(runs).filter(({ encrypted }) => isInsecure(encrypted.plan.securityBits)),
  ];
  const synthetic = runs.all.filter(({ data }) => data.synthetic);
  return markup`${[
    insecure.length > 0 &&
      markup`<p class="notice alarm"><strong>INSECURE.</strong> Parameters below 128-bit security are used in ${namesOf(insecure)}.</p>`,
    synthetic.length > 0 &&
      markup`<p class="notice"><strong>Synthetic data</strong>${synthetic.length < runs.all.length && [' in ', namesOf(synthetic)]}. Accuracy on generated clips says nothing about real recordings.</p>`,
    scoreWarnings(runs),
  ]}`;
}

/** Each once, with the runs that it holds for. A run of a few chosen clips is bound to lack classes, and is passed over. */
function scoreWarnings({ all }: Runs): Content {
  const found = all
    .filter((run) => run.kind !== 'evaluate' || run.config.limit === null)
    .flatMap((run) => scoreNotices(testScores(run)).map((notice) => ({ run, notice })));
  return groupBy(found, ({ notice }) => notice).map(
    (same) => markup`<p class="notice"><strong>${namesOf(same.map(({ run }) => run))}</strong>: ${same[0].notice}.</p>`,
  );
}

/** The test accuracy over its interval, then the balanced and the majority's accuracy. */
function scoreCells(run: Run, accuracy: number | undefined): Content[] {
  const scores = testScores(run);
  if (!scores) return [percent(accuracy), undefined, undefined];
  const { interval, balancedAccuracy, majorityAccuracy } = scores;
  return [
    withDetail(percent(accuracy), `${formatPercent(interval.low)} to ${formatPercent(interval.high)}`),
    percent(balancedAccuracy),
    percent(majorityAccuracy),
  ];
}

export function summary(runs: Runs): Markup {
  return markup`${runs.searches.map((search) => searchSummary(runs, search))}${eventTable(runs)}${evaluationTable(runs)}${trainingTable(runs)}`;
}

function searchSummary(runs: Runs, search: Search): Markup {
  const { name, candidates, chosen, config, withinBudget, test, unprunedTestAccuracy } = search;
  const { part } = judgedOn(search);
  const rows = candidates.map((candidate, at) => {
    const measured = latencyRuns(runs, candidate.fingerprint).map(({ name, encrypted }) =>
      withDetail(formatSeconds(encrypted.secondsPerClip), [
        isInsecure(encrypted.plan.securityBits) && markup`<strong class="alarm">INSECURE</strong> `,
        named(name),
      ]),
    );
    return [
      at === chosen
        ? markup`<strong class="chosen">${candidateName(candidate)}, chosen</strong>`
        : candidateName(candidate),
      percent(candidate.validationAccuracy),
      percent(at === chosen ? test?.accuracy : at === 0 ? unprunedTestAccuracy : undefined),
      seconds(candidate.predictedSeconds),
      measured.length > 0 ? measured : undefined,
      security(candidate.securityBits),
    ];
  });
  const [rule, budget] =
    config.maxLatency === null
      ? ['fastest', `${config.maxAccuracyLoss} points of the unpruned model on ${part}`]
      : ['most accurate', `a predicted ${formatSeconds(config.maxLatency)}`];
  const choice = withinBudget
    ? `The ${config.strategy} search chose the ${rule} candidate within ${budget}.`
    : `No candidate of the ${config.strategy} search is within ${budget}, so the nearest was chosen.`;
  return markup`<h3>Search: ${named(name)}</h3>
<p>${choice} Accuracies are measured in the clear; latencies are for one encrypted clip.</p>
${table(['candidate', part, 'test', 'predicted latency', 'measured latency', 'security'], rows, 1)}`;
}

function evaluationTable(runs: Runs): Content {
  const timings = new Map<Run, ReturnType<typeof timing>>(encryptedEvaluations(runs).map((run) => [run, timing(run)]));
  const rows = runs.evaluations.map((run) => {
    const { name, clips, accuracy, encrypted } = run;
    const { measured, together = 0 } = timings.get(run) ?? {};
    const model = modelName(runs, run);
    const lost = encrypted?.overflows.length ?? 0;
    const remarks = [...(encrypted?.simulated ? ['simulated'] : []), ...(lost > 0 ? [counted(lost, 'overflow')] : [])];
    return [
      withDetail(named(name), model !== name && named(model)),
      formatCount(clips),
      ...scoreCells(run, accuracy),
      encrypted && withDetail(percent(encrypted.accuracy), remarks.join(', ')),
      encrypted?.maxLogitError.toPrecision(2),
      together === 1 ? seconds(measured) : undefined,
      together > 1 && measured !== undefined ? withDetail(seconds(measured), `${together} a pass`) : undefined,
      encrypted && security(encrypted.plan.securityBits),
    ];
  });
  const header = [
    'run',
    'test clips',
    'clear',
    'balanced',
    'largest class',
    'encrypted',
    'largest logit error',
    'latency',
    'batched, a clip',
    'security',
  ];
  return (
    rows.length > 0 &&
    markup`<h3>Evaluations</h3>
<p>Accuracy on the test clips of each run, with its 95% interval, and the measured time of inference.</p>
${table(header, rows, 1)}`
  );
}

function eventTable({ evaluations }: Runs): Content {
  const rows = evaluations.flatMap((run) => {
    const { frames, events } = run.encrypted ?? run;
    if (!frames || !events) return [];
    const { overlaps, falseAlarms, falseAlarmsPerHour, delay, assumedFps } = events;
    const rate = assumedFps !== undefined && `at an assumed ${assumedFps} fps`;
    return [
      [
        withDetail(named(run.name), basisOf(run)),
        withDetail(percent(frames.accuracy), `balanced ${percent(frames.balancedAccuracy)}`),
        withDetail(formatCount(events.truth), `${formatCount(events.detected)} detected`),
        ...EVENT_OVERLAPS.map((wanted) => {
          const { f1, precision, recall } = overlaps.find(({ overlap }) => overlap === wanted) ?? {};
          return withDetail(f1?.toFixed(3), `precision ${percent(precision) ?? '–'}, recall ${percent(recall) ?? '–'}`);
        }),
        withDetail(falseAlarmsPerHour.toFixed(1), [`${formatCount(falseAlarms)} in all`, rate && `, ${rate}`]),
        delay ? withDetail(formatSeconds(delay.meanSeconds), rate) : undefined,
      ],
    ];
  });
  const overlaps = EVENT_OVERLAPS.map((overlap) => `F1 at ${overlap}`);
  return (
    rows.length > 0 &&
    markup`<h3>Events</h3>
<p>A detection counts where its intersection over union with a true event of its class is as large as the column says. Elsewhere on this page, the clips of these runs are windows.</p>
${table(['run', 'frames right', 'events', ...overlaps, 'false alarms an hour', 'mean delay'], rows, 1)}`
  );
}

function trainingTable({ trainings }: Runs): Content {
  const rows = trainings.map((run) => [
    named(run.name),
    percent(run.validation?.accuracy),
    ...scoreCells(run, run.test?.accuracy),
    percent(run.teacher?.test?.accuracy),
    run.curves.length,
    run.seed,
    formatSeconds(run.seconds),
  ]);
  return (
    rows.length > 0 &&
    markup`<h3>Training</h3>
${table(['run', 'validation', 'test', 'balanced', 'largest class', 'teacher, test', 'epochs', 'seed', 'time'], rows, 1)}`
  );
}

export function provenance({ all }: Runs): Markup {
  const fingerprint = (hash: string) => markup`<code>${hash.slice(0, 12)}</code>`;
  const facts: [string, (run: Run) => string, (run: Run) => Content][] = [
    [
      'Data',
      dataKey,
      ({ data, classNames }) =>
        markup`${data.synthetic ? 'Synthetic' : markup`Read in the ${data.format} format`}, ${classNames.length} classes, split “${named(data.split)}”, fingerprint ${fingerprint(data.fingerprint)}`,
    ],
    ['Machine', machineOf, machineOf],
    ['Versions', versionsOf, versionsOf],
  ];
  const entries = facts.map(([term, keyOf, describe]) => {
    const groups = groupBy(all, keyOf);
    const users = (group: Run[]) => groups.length > 1 && namesOf(group);
    return markup`<dt>${term}</dt>${groups.map((group) => markup`<dd>${withDetail(describe(group[0]), users(group))}</dd>`)}\n`;
  });
  const rows = all.map(({ name, kind, createdAt, model }) => [
    named(name),
    kind,
    createdAt.replace(/T(\d\d:\d\d).*Z$/, ' $1 UTC'),
    fingerprint(model.fingerprint),
  ]);
  return markup`<dl>${entries}</dl>\n${table(['manifest', 'kind', 'written', 'model'], rows)}`;
}

function machineOf({ machine: { cpu, cores, memoryBytes, platform, arch } }: Run): string {
  return `${cpu}, ${counted(cores, 'core')}, ${formatBytes(memoryBytes)}, ${platform} ${arch}`;
}

function versionsOf({ versions }: Run): string {
  return Object.entries(versions)
    .map((entry) => entry.join(' '))
    .join(', ');
}
