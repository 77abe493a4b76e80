/** A figure is a plot with its title, note and legend. It can be drawn at any width, as an SVG that stands alone. */
import * as Plot from '@observablehq/plot';
import { type Markup, markup } from '../markup.js';
import { type Drawing, gap, heading, moved, note, plot, stack } from './drawing.js';
import { COLOURS } from './style.js';
import { FONT_FAMILY, FONT_SIZE, textWidth } from './text.js';

/** A line of a legend. `swatch` draws its sample around a point, in pixels. */
export interface Key {
  label: string;
  swatch(x: number, y: number): Plot.Markish;
}

export interface Figure {
  title: string;
  note: string;
  legend: Key[];
  draw(width: number): Drawing;
  /** The width at which nothing has to be left out, if that is more than a page has. */
  fullWidth?: number;
  /** Follows the figure on the page. */
  appendix?: Markup;
}

export const WIDE = 880;
export const NARROW = 343;
export const PADDING = 12;

const SWATCH = 26;
const KEY_HEIGHT = 24;

export function dotKey(label: string, style: Plot.DotOptions): Key {
  return { label, swatch: (x, y) => Plot.dot([[x, y]], style) };
}

export function lineKey(label: string, style: Plot.RuleYOptions): Key {
  return { label, swatch: (x, y) => Plot.ruleY([y], { ...style, x1: x - 10, x2: x + 10 }) };
}

export function barKey(label: string, fill: string): Key {
  return lineKey(label, { stroke: fill, strokeWidth: 11 });
}

export function drawFigure(figure: Figure, width: number): Markup {
  const inner = width - 2 * PADDING;
  const { height, body } = moved(
    stack([
      heading(figure.title, inner, 16),
      note(figure.note, inner),
      gap(6),
      drawLegend(figure.legend, inner),
      gap(8),
      figure.draw(inner),
      gap(PADDING),
    ]),
    PADDING,
    PADDING,
  );
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" aria-label="${figure.title}" font-family="${FONT_FAMILY}" font-size="${FONT_SIZE}" color="${COLOURS.ink}" fill="currentColor">
<desc>${figure.note}</desc>
<rect width="${width}" height="${height}" fill="white"/>
${body}</svg>`;
}

function drawLegend(keys: readonly Key[], width: number): Drawing {
  let [x, y] = [0, KEY_HEIGHT / 2];
  const marks = keys.map(({ label, swatch }) => {
    const own = SWATCH + textWidth(label);
    if (x > 0 && x + own > width) [x, y] = [0, y + KEY_HEIGHT];
    const text = Plot.text([[x + SWATCH, y]], { text: [label], textAnchor: 'start' });
    const sample = swatch(x + 11, y);
    x += own + 14;
    return [sample, text];
  });
  const pixels = { type: 'identity', axis: null } as const;
  return plot({ width, height: y + KEY_HEIGHT / 2, x: pixels, y: pixels, marks });
}
