/** Pieces of SVG that know their height, so that plots and text can be put under and beside each other. */
import * as Plot from '@observablehq/plot';
import { DOMParser } from 'linkedom';
import { sum } from '../../common/arrays.js';
import { Markup, markup } from '../markup.js';
import { COLOURS } from './style.js';
import { FONT_SIZE, wrap } from './text.js';

export interface Drawing {
  height: number;
  body: Markup;
}

const document = new DOMParser().parseFromString('<!doctype html><html></html>', 'text/html');

/** Text from a manifest must have passed `shorten` or `printable`. Plot itself keeps it from being markup. */
export function plot(options: Plot.PlotOptions & { width: number; height: number }): Drawing {
  const svg = Plot.plot({ ...options, document });
  svg.querySelector('style').remove();
  return { height: options.height, body: markup`<g text-anchor="middle">${new Markup(svg.innerHTML)}</g>` };
}

export function gap(height: number): Drawing {
  return { height, body: markup`` };
}

export function moved({ height, body }: Drawing, x: number, y: number): Drawing {
  return { height: y + height, body: markup`<g transform="translate(${x},${y})">${body}</g>\n` };
}

export function stack(drawings: readonly Drawing[]): Drawing {
  const heights = drawings.map(({ height }) => height);
  return overlay(drawings.map((drawing, at) => moved(drawing, 0, sum(heights.slice(0, at)))));
}

function overlay(drawings: readonly Drawing[]): Drawing {
  return {
    height: Math.max(0, ...drawings.map(({ height }) => height)),
    body: markup`${drawings.map(({ body }) => body)}`,
  };
}

/** Each cell gets its share of the width. A cell's head is padded to the tallest, so that the plots under them line up. */
export function beside(
  cells: readonly { share: number; head(width: number): Drawing; body(width: number): Drawing }[],
  width: number,
): Drawing {
  const between = 28;
  const unit = (width - between * (cells.length - 1)) / sum(cells.map(({ share }) => share));
  const widths = cells.map(({ share }) => Math.floor(share * unit));
  const line = (part: 'head' | 'body') =>
    overlay(cells.map((cell, at) => moved(cell[part](widths[at]), sum(widths.slice(0, at)) + at * between, 0)));
  return stack([line('head'), line('body')]);
}

export function heading(text: string, width: number, size = 13): Drawing {
  const boldWidening = 1.1;
  return lines(wrap(text, width / boldWidening, size), size, markup`font-weight="bold"`);
}

export function note(text: string, width: number): Drawing {
  return lines(wrap(text, width), FONT_SIZE, markup`fill="${COLOURS.muted}"`);
}

function lines(texts: string[], size: number, attributes: Markup): Drawing {
  const step = Math.round(1.4 * size);
  const body = texts.map((text, at) => markup`<text y="${size + at * step}">${text}</text>`);
  return { height: step * texts.length, body: markup`<g font-size="${size}" ${attributes}>${body}</g>` };
}
