/** Events, and the scores of a detector, as `detect` and `evaluate` show them. */
import type { Span } from '../client/events.js';
import { formatCount, formatSeconds } from '../common/units.js';
import { ALARM_GRACE_SECONDS, type AlarmScores, type DetectionScores } from '../report/event-scores.js';
import { percent, presentScores } from './present.js';
import { formatTable } from './table.js';

/** "200 to 207", or "200 to 207 (6.7 to 6.9 s)". */
export function presentSpan({ start, end, startSeconds, endSeconds }: Span): string {
  const timed = startSeconds !== undefined && endSeconds !== undefined;
  return `${start} to ${end}${timed ? ` (${startSeconds.toFixed(1)} to ${endSeconds.toFixed(1)} s)` : ''}`;
}

/** `basis` says how the answers came about, such as "encrypted". */
export function presentDetection({ frames, events }: DetectionScores, basis: string): string {
  const { truth, detected, overlaps, perClass, falseAlarms, falseAlarmsPerHour, delay, hours, assumedFps } = events;
  const scores = ({ matched, precision, recall, f1 }: Omit<(typeof overlaps)[number], 'overlap'>) => [
    matched,
    percent(precision),
    percent(recall),
    f1.toFixed(3),
  ];
  const header = ['matched', 'precision', 'recall', 'F1'];
  const rate = assumedFps ? `, at an assumed ${assumedFps} frames a second` : '';
  return [
    `By frames, ${basis}: ${percent(frames.accuracy)} of ${formatCount(frames.count)} are right.\n${presentScores(frames, 'frame')}`,
    `By events, ${basis}: ${truth} true and ${detected} detected, in ${formatSeconds(3600 * hours)}${rate}.\n` +
      formatTable(
        overlaps.map((row) => [row.overlap, ...scores(row)]),
        ['overlap', ...header],
      ),
    formatTable(
      perClass.map((row) => [row.className, row.truth, row.detected, ...scores(row)]),
      [`at ${overlaps[0].overlap}`, 'true', 'detected', ...header],
    ),
    formatTable([
      ['false alarms', `${falseAlarms}, or ${falseAlarmsPerHour.toFixed(1)} an hour`],
      [
        'delay',
        delay ? `${formatSeconds(delay.meanSeconds)} on average, ${formatSeconds(delay.worstSeconds)} at worst` : '-',
      ],
    ]),
  ].join('\n\n');
}

const SHOWN_THRESHOLDS = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99];

export function presentAlarms({ events, hours, inUse, wanted, curve }: AlarmScores, basis: string): string {
  const shown = curve.filter(
    ({ threshold }) => threshold !== inUse?.threshold && [...SHOWN_THRESHOLDS, wanted?.threshold].includes(threshold),
  );
  const rows = [...shown, ...(inUse ? [inUse] : [])]
    .sort((left, right) => left.threshold - right.threshold)
    .map((point) => [
      `${point.threshold}${point === inUse ? ', in use' : ''}`,
      events > 0 ? point.found : '-',
      point.falseAlarms,
      point.falseAlarmsPerHour.toFixed(1),
    ]);
  const advice = wanted?.threshold
    ? `\n\nFor at most ${wanted.falseAlarmsPerHour} false alarms an hour, use --threshold ${wanted.threshold}.`
    : '';
  return (
    `As an alarm, ${basis}: ${events} to find in ${formatSeconds(3600 * hours)}, each from its start to ${ALARM_GRACE_SECONDS} s after its end.\n` +
    formatTable(rows, ['threshold', 'found', 'false alarms', 'an hour']) +
    advice
  );
}
