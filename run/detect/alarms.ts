/**
 * Scores a detector as an alarm, at every threshold. A window that reaches the threshold raises an alarm at its last
 * frame. An alarm is right from an event's start until a little after its end, whoever in the recording it is for.
 * False alarms that follow each other closely count once.
 */
import { labelOf } from '../../client/events.js';
import { range, sum } from '../../common/arrays.js';
import { classKey } from '../../data/labels/labels.js';
import type { Windowing } from '../../data/windows/schema.js';
import { ALARM_GRACE_SECONDS, type AlarmScores } from '../../report/event-scores.js';
import type { Found } from './recordings.js';
import { durationOf, secondsAt, type TimedEvent, type Truth } from './truth.js';

const THRESHOLDS = [...range(99).map((step) => (step + 1) / 100), 0.995, 0.999];

/** With no false alarm in this many times the wanted interval, the rate is below the wanted one at 95% confidence. */
const INTERVALS_TO_TELL = 3;

interface Alarm {
  seconds: number;
  probability: number;
  /** The events that it is right for. */
  hits: TimedEvent[];
}

export interface AlarmOptions {
  classNames: readonly string[];
  windowing: Windowing;
  /** False alarms an hour, for which to find a threshold. */
  falseAlarms?: number;
}

export function scoreAlarms(truths: readonly Truth[], found: readonly Found[], options: AlarmOptions): AlarmScores {
  const members = new Map<string, number[]>();
  for (const [at, { recording }] of truths.entries()) members.set(recording, [...(members.get(recording) ?? []), at]);
  const recordings = [...members.values()].map((people) => {
    const events = distinct(people.flatMap((at) => truths[at].timedEvents));
    const alarms = people.flatMap((at) => alarmsOf(truths[at], found[at], events, options));
    const seconds = durationOf(
      [...new Set(people.flatMap((at) => truths[at].seconds))].sort((left, right) => left - right),
    );
    return { events, alarms: alarms.sort((left, right) => left.seconds - right.seconds), seconds };
  });
  const hours = sum(recordings.map(({ seconds }) => seconds)) / 3600;
  const pointAt = (threshold: number) => {
    const raised = recordings.map(({ alarms }) => alarms.filter(({ probability }) => probability >= threshold));
    const falseAlarms = sum(raised.map(countFalse));
    const found = new Set(raised.flat().flatMap(({ hits }) => hits)).size;
    return { threshold, found, falseAlarms, falseAlarmsPerHour: hours > 0 ? falseAlarms / hours : 0 };
  };
  const curve = THRESHOLDS.map(pointAt);
  const { threshold } = options.windowing;
  return {
    events: sum(recordings.map(({ events }) => events.length)),
    hours,
    ...(threshold !== undefined && { inUse: pointAt(threshold) }),
    ...(options.falseAlarms !== undefined && { wanted: thresholdFor(options.falseAlarms, curve) }),
    curve,
  };
}

/** Events of one class that overlap are one, seen in several tracks. */
function distinct(events: TimedEvent[]): TimedEvent[] {
  const merged: TimedEvent[] = [];
  for (const event of events.toSorted((left, right) => left.start - right.start)) {
    const same = merged.findLast(({ className }) => classKey(className) === classKey(event.className));
    if (same && event.start <= same.end) same.end = Math.max(same.end, event.end);
    else merged.push({ ...event });
  }
  return merged;
}

function alarmsOf(
  truth: Truth,
  { answers }: Found,
  events: TimedEvent[],
  { classNames, windowing }: AlarmOptions,
): Alarm[] {
  return answers.flatMap(({ end, probabilities }) => {
    if (probabilities.length === 0) return [];
    const label = labelOf(probabilities, classNames, { ...windowing, threshold: 0 });
    if (probabilities[label] < THRESHOLDS[0] && probabilities[label] < (windowing.threshold ?? 1)) return [];
    const seconds = secondsAt(truth, end);
    const hits = events.filter(
      (event) =>
        event.className === classNames[label] && seconds >= event.start && seconds <= event.end + ALARM_GRACE_SECONDS,
    );
    return { seconds, probability: probabilities[label], hits };
  });
}

/** An alarm that goes on for minutes counts again after each spell of grace. */
function countFalse(alarms: Alarm[]): number {
  let [count, counted] = [0, Number.NEGATIVE_INFINITY];
  for (const { seconds, hits } of alarms) {
    if (hits.length > 0 || seconds <= counted + ALARM_GRACE_SECONDS) continue;
    count++;
    counted = seconds;
  }
  return count;
}

/** The lowest threshold from which on the rate is kept. */
function thresholdFor(falseAlarmsPerHour: number, curve: AlarmScores['curve']): AlarmScores['wanted'] {
  const point = curve[curve.findLastIndex((one) => one.falseAlarmsPerHour > falseAlarmsPerHour) + 1];
  return {
    falseAlarmsPerHour,
    threshold: point?.threshold ?? null,
    hoursNeeded: INTERVALS_TO_TELL / falseAlarmsPerHour,
  };
}
