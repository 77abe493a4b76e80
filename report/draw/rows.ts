/** A chart with one bar to a row. A row's label and value stand on either side of its bar, or above it if narrow. */
import * as Plot from '@observablehq/plot';
import { range } from '../../common/arrays.js';
import { printable } from '../markup.js';
import { type Drawing, plot } from './drawing.js';
import { AXIS, COLOURS, formatTick, GRID, HALO, isNarrow } from './style.js';
import { shorten, textWidth } from './text.js';

export interface Row {
  label: string;
  /** Undefined for no bar. */
  length: number | undefined;
  fill: string;
  /** The row's figures, in words. */
  value: string;
  /** Shows the value in red. */
  alarm?: boolean;
  /** Where the chart's marker stands in this row. */
  marker?: number;
}

interface RowChart {
  rows: readonly Row[];
  axis: string;
  marker?: Plot.DotOptions;
}

const BAR = 11;
const LINE = 15;
const AXIS_HEIGHT = 40;

export function drawRows({ rows, axis, marker }: RowChart, width: number): Drawing {
  const widest = (part: 'label' | 'value') => Math.max(0, ...rows.map((row) => textWidth(row[part])));
  const narrow = isNarrow(width);
  const twoLines = narrow && widest('label') + widest('value') + 8 > width;
  const labelWidth = narrow ? width : Math.min(0.3 * width, widest('label'));
  const [left, right] = narrow ? [4, 18] : [labelWidth + 14, widest('value') + 22];
  const above = narrow ? (twoLines ? 2 : 1) * LINE : 0;
  const step = above + (twoLines ? 30 : 25);
  const bottom = step * rows.length;

  const middles = range(rows.length).map((at) => step * at + above + (narrow ? 10 : 12));
  const ends = [0, ...rows.flatMap(({ length = 0, marker = 0 }) => [length, marker])];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const ticks = narrow ? 4 : 6;
  const text = { y: middles, ...HALO, fill: COLOURS.ink };
  return plot({
    width,
    height: bottom + AXIS_HEIGHT,
    marginLeft: left,
    marginRight: right,
    marginTop: 0,
    marginBottom: AXIS_HEIGHT,
    x: { domain: [low, high > low ? high : 1], nice: ticks },
    y: { type: 'identity', axis: null },
    marks: [
      Plot.gridX({ ...GRID, ticks }),
      Plot.axisX({ ...AXIS, ticks, tickFormat: formatTick, label: axis, labelAnchor: 'center', labelOffset: 36 }),
      Plot.ruleY(rows, { y: middles, x1: 0, x2: 'length', stroke: { value: 'fill', scale: null }, strokeWidth: BAR }),
      Plot.ruleX(middles, { x: 0, y1: (y) => y - 8, y2: (y) => y + 8, stroke: COLOURS.faint }),
      marker && Plot.dot(rows, { ...marker, x: 'marker', y: middles }),
      Plot.text(rows, {
        ...text,
        text: ({ label }) => shorten(label, labelWidth),
        title: ({ label }) => printable(label),
        frameAnchor: 'left',
        dx: -left,
        dy: narrow ? -above - 2 : 0,
      }),
      Plot.text(rows, {
        ...text,
        text: 'value',
        fill: { value: ({ alarm }: Row) => (alarm ? COLOURS.red : COLOURS.muted), scale: null },
        frameAnchor: twoLines ? 'left' : 'right',
        textAnchor: narrow && !twoLines ? 'end' : 'start',
        dx: twoLines ? -left : narrow ? right - 1 : 20,
        dy: narrow ? -LINE - 2 : 0,
      }),
    ],
  });
}
