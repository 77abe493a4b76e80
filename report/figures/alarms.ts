/** Events found against false alarms an hour, at every threshold. For footage without events, false alarms by threshold. */
import * as Plot from '@observablehq/plot';
import { formatSeconds } from '../../common/units.js';
import { type Drawing, plot } from '../draw/drawing.js';
import { dotKey, type Figure, lineKey } from '../draw/figure.js';
import { AXIS, COLOURS, formatTick, GRID } from '../draw/style.js';
import { ALARM_GRACE_SECONDS, type AlarmScores } from '../event-scores.js';
import { basisOf, counted } from '../facts.js';
import type { Runs } from '../runs.js';

type Point = AlarmScores['curve'][number];

const LINE = { stroke: COLOURS.blue, strokeWidth: 2 };
const IN_USE = { fill: COLOURS.orange, r: 5 };
const RATE_TICKS = [0, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000];
const MARKED = [0.1, 0.5, 0.9, 0.99];

export function alarmFigures({ evaluations }: Runs): Figure[] {
  return evaluations.flatMap((run): Figure[] => {
    const { alarms } = run.encrypted ?? run;
    if (!alarms) return [];
    const { events, hours, inUse } = alarms;
    const footage = `${formatSeconds(3600 * hours)} of ${run.data.synthetic ? 'synthetic ' : ''}recordings`;
    return [
      {
        title: `${events > 0 ? 'Events found against false alarms' : 'False alarms by threshold'}: ${run.name}`,
        note:
          `${counted(events, 'event')} in ${footage}, detected ${basisOf(run)}. ` +
          `An alarm is right from an event's start to ${ALARM_GRACE_SECONDS} s after its end.`,
        legend: [lineKey('every threshold', LINE), ...(inUse ? [dotKey(`in use: ${inUse.threshold}`, IN_USE)] : [])],
        draw: (width) => drawCurve(alarms, width),
      },
    ];
  });
}

function drawCurve({ curve, events, inUse }: AlarmScores, width: number): Drawing {
  const rate = {
    value: (point: Point) => point.falseAlarmsPerHour,
    label: 'false alarms an hour',
    tickFormat: formatTick,
  };
  const [x, y] =
    events > 0
      ? [rate, { value: (point: Point) => point.found / events, label: 'events found', tickFormat: '~%' }]
      : [{ value: (point: Point) => point.threshold, label: 'threshold', tickFormat: formatTick }, rate];
  const place = { x: x.value, y: y.value };
  const most = Math.max(1, ...curve.map(rate.value));
  const marked = events > 0 ? curve.filter(({ threshold }) => MARKED.includes(threshold)) : [];
  return plot({
    width,
    height: 280,
    marginLeft: 48,
    marginRight: 34,
    marginTop: 26,
    marginBottom: 40,
    // The low rates are the ones that matter, so they get more room.
    x: events > 0 ? { type: 'sqrt', domain: [0, most] } : { domain: [0, 1] },
    y: { domain: [0, events > 0 ? 1 : most] },
    marks: [
      Plot.gridY({ ...GRID, ticks: 5 }),
      Plot.axisY({ ...AXIS, ticks: 5, tickFormat: y.tickFormat, label: y.label }),
      Plot.axisX({
        ...AXIS,
        ticks: events > 0 ? RATE_TICKS.filter((tick) => tick === 0 || (tick <= most && tick > most / 150)) : 4,
        tickFormat: x.tickFormat,
        label: x.label,
        labelAnchor: 'center',
        labelOffset: 36,
      }),
      Plot.line(curve, { ...place, ...LINE }),
      Plot.dot(marked, { ...place, fill: COLOURS.blue, r: 3 }),
      Plot.text(marked, {
        ...place,
        text: ({ threshold }: Point) => String(threshold),
        dx: 6,
        dy: 11,
        textAnchor: 'start',
      }),
      Plot.dot(inUse ? [inUse] : [], { ...place, ...IN_USE }),
    ],
  });
}
