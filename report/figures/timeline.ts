/** What happened in each test recording, over what was detected. */
import * as Plot from '@observablehq/plot';
import { chunks } from '../../common/arrays.js';
import { type Drawing, gap, note, plot, stack } from '../draw/drawing.js';
import { barKey, type Figure } from '../draw/figure.js';
import { AXIS, COLOURS, formatTick, isNarrow } from '../draw/style.js';
import { shorten, textWidth } from '../draw/text.js';
import type { RecordingTimeline } from '../event-scores.js';
import { basisOf, counted } from '../facts.js';
import { printable } from '../markup.js';
import type { Evaluation, Runs } from '../runs.js';

const RECORDINGS_IN_FIGURE = 12;
const LEGEND_CLASSES = 30;

/** Sizes in pixels. */
const BAR = 16;
const ROW = 19;
const ROW_TITLES = 58;
const AXIS_HEIGHT = 20;
const LEGEND_NAME = 150;
const NAME_SIZE = 10;

/** Light enough for dark text. Past ten classes they repeat, and a bar's name or tooltip tells them apart. */
const FILLS = [
  '#8fb8e6',
  '#f2b071',
  '#8ccfa0',
  '#ef9a9a',
  '#c3a6e3',
  '#e3d36b',
  '#7fd3d3',
  '#f0a9d2',
  '#c4a484',
  '#b4bcc6',
];

export function timelineFigures({ evaluations }: Runs): Figure[] {
  return evaluations.flatMap((run) => {
    const parts = chunks(run.timelines ?? [], RECORDINGS_IN_FIGURE);
    return parts.map((part, at) => timelineFigure(run, part, parts.length > 1 ? `, ${at + 1} of ${parts.length}` : ''));
  });
}

function timelineFigure(run: Evaluation, timelines: RecordingTimeline[], suffix: string): Figure {
  const classes = run.classNames.filter((name) => name !== run.window?.background);
  const fillOf = (className: string) => FILLS[Math.max(0, classes.indexOf(className)) % FILLS.length];
  const shown = new Set(
    timelines.flatMap(({ truth, detected }) => [...truth, ...detected].map((bar) => bar.className)),
  );
  return {
    title: `Truth against prediction: ${run.name}${suffix}`,
    note:
      `${counted(timelines.length, `${run.data.synthetic ? 'synthetic ' : ''}test recording`)}, along their frame numbers. ` +
      `The events were detected ${basisOf(run)}.`,
    legend: classes
      .filter((name) => shown.has(name))
      .slice(0, LEGEND_CLASSES)
      .map((name) => barKey(shorten(name, LEGEND_NAME), fillOf(name))),
    draw: (width) =>
      stack(
        timelines.flatMap((one) => [note(shorten(one.id, width), width), drawTimeline(one, fillOf, width), gap(4)]),
      ),
  };
}

function drawTimeline(timeline: RecordingTimeline, fillOf: (className: string) => string, width: number): Drawing {
  const { start, truth, detected } = timeline;
  const end = Math.max(start, timeline.end) + 1;
  const right = textWidth(formatTick(end)) / 2 + 2;
  const pixels = (width - ROW_TITLES - right) / (end - start);
  const middles = [ROW / 2, 1.5 * ROW];
  const bars = [truth, detected].flatMap((row, at) =>
    row.map((bar) => ({ ...bar, y: middles[at], stop: Math.max(bar.end + 1, bar.start + 1.5 / pixels) })),
  );
  const roomy = bars.filter(
    (bar) => textWidth(printable(bar.className), NAME_SIZE) + 4 < pixels * (bar.stop - bar.start),
  );
  const ticks = Math.min(isNarrow(width) ? 4 : 10, Math.floor((width - ROW_TITLES) / (4 * right + 16)));
  return plot({
    width,
    height: 2 * ROW + AXIS_HEIGHT,
    marginLeft: ROW_TITLES,
    marginRight: right,
    marginTop: 0,
    marginBottom: AXIS_HEIGHT,
    x: { domain: [start, end] },
    y: { type: 'identity', axis: null },
    marks: [
      Plot.axisX({ ...AXIS, ticks, tickPadding: 3, tickFormat: formatTick, label: null }),
      Plot.ruleY(middles, { x1: start, x2: end, stroke: COLOURS.tint, strokeWidth: BAR }),
      Plot.ruleY(bars, {
        y: 'y',
        x1: 'start',
        x2: 'stop',
        stroke: { value: bars.map(({ className }) => fillOf(className)), scale: null },
        strokeWidth: BAR,
        title: (bar) => `${printable(bar.className)}: ${bar.start} to ${bar.end}`,
      }),
      Plot.text(roomy, {
        x: (bar) => (bar.start + bar.stop) / 2,
        y: 'y',
        text: (bar) => printable(bar.className),
        fontSize: NAME_SIZE,
        pointerEvents: 'none',
      }),
      Plot.text(['truth', 'detected'], { y: middles, frameAnchor: 'left', dx: -ROW_TITLES, fill: COLOURS.muted }),
    ],
  });
}
