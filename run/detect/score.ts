/** Scores what was detected against the truth: frame by frame, and event by event. */
import { firstFrom, range, sum } from '../../common/arrays.js';
import { scoresOf } from '../../common/scores.js';
import { ASSUMED_FPS } from '../../data/windows/schema.js';
import { type Bar, type DetectionScores, EVENT_OVERLAPS } from '../../report/event-scores.js';
import type { Found } from './recordings.js';
import { durationOf, type Truth } from './truth.js';

/** Intersection over union, in frame numbers with both ends included. */
function overlapOf(left: Bar, right: Bar): number {
  const shared = Math.min(left.end, right.end) - Math.max(left.start, right.start) + 1;
  return Math.max(0, shared) / (Math.max(left.end, right.end) - Math.min(left.start, right.start) + 1);
}

/** Pairs of a true and a detected event, the best overlaps first, each event in at most one. Both lists are in order. */
export function matchEvents(truth: readonly Bar[], detected: readonly Bar[], least: number): [Bar, Bar][] {
  const ends = detected.map(({ end }) => end);
  const pairs: [Bar, Bar][] = [];
  for (const event of truth) {
    for (let at = firstFrom(ends, event.start); detected[at]?.start <= event.end; at++) {
      const other = detected[at];
      if (other.className === event.className && overlapOf(event, other) >= least) pairs.push([event, other]);
    }
  }
  const taken = new Set<Bar>();
  return pairs
    .sort((left, right) => overlapOf(...right) - overlapOf(...left))
    .filter(([event, other]) => !taken.has(event) && !taken.has(other) && taken.add(event).add(other));
}

/** Frames of one stretch of a label are no independent trials; the stretches come nearer to that. */
export function stretchCount(truths: readonly Truth[]): number {
  return sum(
    truths.map(({ labels }) => labels.filter((label, frame) => frame === 0 || label !== labels[frame - 1]).length),
  );
}

export function scoreDetection(
  truths: readonly Truth[],
  found: readonly Found[],
  classNames: readonly string[],
  background: string | null,
  assumedFps = ASSUMED_FPS,
): DetectionScores {
  return {
    frames: frameScores(truths, found, classNames, background),
    events: eventScores(
      truths,
      found,
      classNames.filter((name) => name !== background),
      assumedFps,
    ),
  };
}

function frameScores(
  truths: readonly Truth[],
  found: readonly Found[],
  classNames: readonly string[],
  background: string | null,
): DetectionScores['frames'] {
  const classes = classNames.length;
  const confusion = range(classes).map(() => new Array<number>(classes + 1).fill(0));
  truths.forEach(({ numbers, labels }, at) => {
    const said = labels.map(() => (background === null ? classes : classNames.indexOf(background)));
    for (const { className, start, end } of found[at].events) {
      said.fill(classNames.indexOf(className), firstFrom(numbers, start), firstFrom(numbers, end) + 1);
    }
    for (const [frame, label] of labels.entries()) if (label !== undefined) confusion[label][said[frame]]++;
  });
  const count = sum(confusion.map(sum));
  const accuracy = sum(confusion.map((row, label) => row[label])) / (count || 1);
  return { count, accuracy, ...scoresOf(confusion, classNames, stretchCount(truths)) };
}

function eventScores(
  truths: readonly Truth[],
  found: readonly Found[],
  names: string[],
  assumedFps: number,
): DetectionScores['events'] {
  const [truth, detected] = [truths, found].map((all) => all.flatMap(({ events }): Bar[] => events));
  const matches = EVENT_OVERLAPS.map((least) =>
    truths.map(({ events }, at) => matchEvents(events, found[at].events, least)),
  );
  const matched = matches[0].flat().map(([event]) => event);
  const delays = matches[0].flatMap((pairs, at) => pairs.map((pair) => delayOf(pair, truths[at], found[at])));
  const hours = sum(truths.map(({ seconds }) => durationOf(seconds))) / 3600;
  const falseAlarms = detected.length - matched.length;
  return {
    truth: truth.length,
    detected: detected.length,
    overlaps: EVENT_OVERLAPS.map((overlap, at) => ({
      overlap,
      ...matchScores(matches[at].flat().length, truth.length, detected.length),
    })),
    perClass: names.map((className) => {
      const [right, real, said] = [matched, truth, detected].map(
        (events) => events.filter((event) => event.className === className).length,
      );
      return { className, truth: real, detected: said, ...matchScores(right, real, said) };
    }),
    falseAlarms,
    falseAlarmsPerHour: hours > 0 ? falseAlarms / hours : 0,
    delay:
      delays.length === 0
        ? null
        : {
            meanFrames: sum(delays.map(({ frames }) => frames)) / delays.length,
            meanSeconds: sum(delays.map(({ seconds }) => seconds)) / delays.length,
            worstSeconds: delays.reduce((worst, { seconds }) => Math.max(worst, seconds), 0),
          },
    hours,
    ...(truths.some(({ timed }) => !timed) && { assumedFps }),
  };
}

function matchScores(matched: number, truth: number, detected: number) {
  return {
    matched,
    precision: detected ? matched / detected : null,
    recall: truth ? matched / truth : null,
    f1: (2 * matched) / (truth + detected || 1),
  };
}

function delayOf([event, detection]: [Bar, Bar], { numbers, seconds }: Truth, { answers }: Found) {
  const from = Math.max(event.start, detection.start);
  const first = answers.find(({ end, className }) => end >= from && className === event.className);
  const [start, end] = [event.start, first?.end ?? detection.end];
  return { frames: end - start, seconds: seconds[firstFrom(numbers, end)] - seconds[firstFrom(numbers, start)] };
}
