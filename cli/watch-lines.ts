/** What `watch` prints for a person: a line for each change, in local time. */
import { formatPercent, formatSeconds } from '../common/units.js';
import type { Alert } from '../run/watch/alerts/alert.js';

/** A fall that is told later than this was found in windows that had to wait, and its own time is worth saying. */
const LATE_MS = 5000;

export function lineOf(alert: Alert): string {
  const details = detailsOf(alert).join('; ');
  return `${localTime(alert.time)}  ${alert.room}: ${alert.state}${details && ` (${details})`}`;
}

function detailsOf({ state, time, cause, unexamined, event, seenAt = time, ongoing, fallen }: Alert): string[] {
  const details = cause === undefined ? [] : [cause];
  if (unexamined) {
    const { from, to } = unexamined;
    const length = formatSeconds((Date.parse(to) - Date.parse(from)) / 1000);
    details.push(`not examined for ${length}, from ${localTime(from)} to ${localTime(to)}`);
  }
  if (event && !ongoing) details.push(`score ${formatPercent(event.score)}`);
  if (Date.parse(time) - Date.parse(seenAt) > LATE_MS) details.push(`it happened at ${localTime(seenAt)}`);
  if (ongoing || (fallen && state === 'blind')) details.push('the earlier fall has not cleared');
  return details;
}

function localTime(iso: string): string {
  const time = new Date(iso);
  return new Date(time.getTime() - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 19).replace('T', ' ');
}
