/** How things look in every plot. Where a figure comes from is told by its shape; colour only repeats that. */
import type { DotOptions } from '@observablehq/plot';

export const COLOURS = {
  ink: '#1c2430',
  muted: '#5a6472',
  faint: '#aab2bd',
  grid: '#e6e9ee',
  tint: '#f3f5f8',
  blue: '#1f63b5',
  paleBlue: '#a9c7ea',
  orange: '#c2610a',
  green: '#14804a',
  purple: '#7a4bb5',
  red: '#c62828',
};

export const BASES = ['predicted', 'simulated', 'published', 'measured'] as const;
export type Basis = (typeof BASES)[number];

export const DOTS = {
  measured: { symbol: 'circle', r: 4.5, fill: COLOURS.blue },
  predicted: { symbol: 'square', r: 5, fill: 'white', stroke: COLOURS.orange, strokeWidth: 1.75 },
  simulated: { symbol: 'triangle', r: 4.5, fill: 'white', stroke: COLOURS.purple, strokeWidth: 1.75 },
  published: { symbol: 'diamond', r: 4.5, fill: COLOURS.muted },
  chosen: { symbol: 'circle', r: 10.5, stroke: COLOURS.green, strokeWidth: 2 },
  insecure: { symbol: 'times', r: 7.5, stroke: COLOURS.red, strokeWidth: 1.25 },
} satisfies Record<string, DotOptions>;

export const AXIS = { tickSize: 0, tickPadding: 6, color: COLOURS.muted, labelArrow: 'none' } as const;
/** A tick's number, in full unless it is huge, as the loss of a run that diverged is. */
export function formatTick(value: number): string {
  return value.toLocaleString('en-US', {
    maximumSignificantDigits: 6,
    notation: value < 1e6 ? 'standard' : 'scientific',
  });
}

export const GRID = { stroke: COLOURS.grid, strokeOpacity: 1 };

/** Keeps text legible where a line passes behind it. */
export const HALO = { stroke: 'white', strokeWidth: 3 };

/** Below this width, a figure puts its parts under each other. */
export const isNarrow = (width: number) => width < 560;
