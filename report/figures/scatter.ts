/** Draws one panel of the trade-off figure. Points are turned into pixels first, so that labels can keep clear of them. */
import * as Plot from '@observablehq/plot';
import { range } from '../../common/arrays.js';
import { formatPercent, formatSeconds } from '../../common/units.js';
import { type Drawing, plot } from '../draw/drawing.js';
import { type Box, LABEL_SIZE, placeLabels } from '../draw/labels.js';
import { AXIS, BASES, COLOURS, DOTS, formatTick, GRID, HALO } from '../draw/style.js';
import { shorten } from '../draw/text.js';
import { printable } from '../markup.js';
import type { Panel, Point } from './trade-off-panels.js';

type Pixel = { x: number; y: number };

export const FRONT = { stroke: COLOURS.paleBlue, strokeWidth: 2.5 };

const PIXELS = { x: { value: 'x', scale: null }, y: { value: 'y', scale: null } };
const MARGINS = { marginLeft: 44, marginRight: 4, marginTop: 8, marginBottom: 42 };
/** Room between the outermost points and the frame, for their rings and labels. */
const INSET = 26;
/** A model that is this far below the best stands in a strip under the axis, so that it does not flatten the rest. */
const COLLAPSE = 0.25;
const STRIP = 42;
/** The front runs on a little past its ends, so that one of a single point shows. */
const TAIL = 20;

export function drawScatter({ points, front, axis, tinted }: Panel, width: number, height: number): Drawing {
  const { marginLeft: left, marginRight, marginTop: top, marginBottom } = MARGINS;
  const frame = { left, top, right: width - marginRight, bottom: height - marginBottom };
  const { ticks, ...x } = timeScale(points, frame);
  const best = Math.max(...points.map(({ accuracy }) => accuracy));
  const lowest = Math.min(best - COLLAPSE, ...points.flatMap(({ chosen, accuracy }) => (chosen ? accuracy : [])));
  const onAxis = points.filter(({ accuracy }) => accuracy >= lowest);
  const hasStrip = onAxis.length < points.length;
  const strip = frame.bottom - 12;
  const y = accuracyScale(onAxis, [hasStrip ? strip - STRIP : strip, top + 20]);
  const [across, down] = [Plot.scale({ x }), Plot.scale({ y })];
  const at = ({ seconds, accuracy }: Point) => ({
    x: across.apply(seconds),
    y: accuracy < lowest ? strip : down.apply(accuracy),
  });

  const stairs = stairsThrough(front.map(at), frame);
  const links = points.flatMap((point) => (point.from ? [[at(point.from), at(point)]] : []));
  const lines = [...links, ...stairs.slice(1).map((corner, step) => [stairs[step], corner])];
  const spots = points
    .toSorted((a, b) => Number(b.chosen ?? false) - Number(a.chosen ?? false))
    .map((point) => {
      const warned = point.insecure && point.basis !== 'published';
      const figure = point.label && point.accuracy < lowest ? `: ${formatPercent(point.accuracy)}` : '';
      const text = shorten(
        `${warned ? 'INSECURE ' : ''}${point.label}${figure}`,
        0.9 * (frame.right - left),
        LABEL_SIZE,
      );
      return { ...point, ...at(point), warned, radius: point.chosen ? 12 : 7, text };
    });
  const labels = placeLabels(spots, frame, lines.flatMap(boxesAlong));

  const path = (corners: Pixel[], style: Plot.LineOptions) => Plot.line(corners, { ...PIXELS, ...style });
  const dots = (style: keyof typeof DOTS, wanted: (point: Point) => unknown) =>
    Plot.dot(spots.filter(wanted), { ...PIXELS, ...DOTS[style], title: describe });
  const label = x.type === 'log' ? `${axis}, log scale` : axis;
  return plot({
    width,
    height,
    ...MARGINS,
    x,
    y,
    marks: [
      tinted ? Plot.frame({ fill: COLOURS.tint }) : null,
      Plot.gridX({ ...GRID, ticks }),
      Plot.gridY({ ...GRID, ticks: 5 }),
      Plot.axisX({ ...AXIS, ticks, text: formatTick, label, labelAnchor: 'center', labelOffset: 36 }),
      Plot.axisY({ ...AXIS, ticks: 5, tickFormat: '~%', label: null }),
      hasStrip ? drawStrip(frame, strip) : null,
      path(stairs, FRONT),
      links.map((link) => path(link, { stroke: COLOURS.muted, strokeWidth: 1, strokeDasharray: '2,3' })),
      labels.map(({ leader }) => leader && path(leader, { stroke: COLOURS.faint, strokeWidth: 1 })),
      BASES.map((basis) => dots(basis, (point) => point.basis === basis)),
      dots('insecure', ({ insecure }) => insecure),
      dots('chosen', ({ chosen }) => chosen),
      labels.map(({ spot, anchor, textAnchor }) =>
        Plot.text([anchor], {
          ...PIXELS,
          ...HALO,
          text: [spot.text],
          fontSize: LABEL_SIZE,
          textAnchor,
          fill: spot.warned ? COLOURS.red : spot.chosen ? COLOURS.green : COLOURS.ink,
        }),
      ),
    ],
  });
}

/** Right and up in steps: all that lies under the stairs is beaten. */
function stairsThrough(front: Pixel[], frame: Box): Pixel[] {
  const last = front.at(-1);
  if (!last) return [];
  const below = (step: number) => front[step - 1]?.y ?? Math.min(frame.bottom, front[0].y + TAIL);
  return [...front.flatMap((point, step) => [{ x: point.x, y: below(step) }, point]), { x: last.x + TAIL, y: last.y }];
}

function drawStrip({ left, right }: Box, y: number): Plot.Markish {
  const edge = [left - 8, right].map((x) => ({ x, y: y - STRIP + 14 }));
  return [
    Plot.line(edge, { ...PIXELS, stroke: COLOURS.faint, strokeWidth: 1, strokeDasharray: '6,4' }),
    Plot.text([{ x: left - 6, y }], { ...PIXELS, text: ['lower'], textAnchor: 'end', fill: COLOURS.muted }),
  ];
}

function describe({ label, basis, accuracy, seconds, insecure }: Point): string {
  const figures = `${formatPercent(accuracy)}, ${formatSeconds(seconds)} (${basis}${insecure ? ', INSECURE' : ''})`;
  return label ? `${printable(label)}: ${figures}` : figures;
}

/** Linear from zero, unless that would crowd the fastest points against the axis. */
function timeScale(points: readonly Point[], { left, right }: Box) {
  const times = points.map(({ seconds }) => seconds);
  const [low, high] = [Math.min(...times), Math.max(...times)];
  const room = Math.floor((right - left) / 72);
  if (high < 10 * low) {
    return {
      type: 'linear',
      domain: [0, 1.08 * high],
      range: [left, right - INSET],
      ticks: Math.min(8, room),
    } as const;
  }
  const first = Math.floor(Math.log10(low));
  const decades = range(Math.ceil(Math.log10(high)) - first + 1).map((step) => 10 ** (first + step));
  const ticksAt = (multiples: number[]) =>
    decades
      .flatMap((decade) => multiples.map((times) => times * decade))
      .filter((t) => t >= low / 1.2 && t <= 1.2 * high);
  const sparse = ticksAt([1]).filter((_, step, all) => step % Math.ceil(all.length / room) === 0);
  const ticks = [ticksAt([1, 2, 5]), ticksAt([1, 3])].find(({ length }) => length <= room + 1) ?? sparse;
  return { type: 'log', domain: [low / 1.2, 1.2 * high], range: [left + INSET, right - INSET], ticks } as const;
}

/** At least five points high, so that a difference of one clip does not fill the panel. */
function accuracyScale(points: readonly Point[], pixels: [number, number]) {
  const accuracies = points.map(({ accuracy }) => accuracy);
  const [low, high] = [Math.min(...accuracies), Math.max(...accuracies)];
  const spare = Math.max(0, 0.05 - (high - low)) / 2;
  const start = Math.max(0, Math.min(low - spare, 0.95));
  const domain = [start, Math.min(1, Math.max(high + spare, start + 0.05))];
  return { type: 'linear', domain, nice: 5, range: pixels } as const;
}

/** Small boxes that cover a line, for labels to keep off. */
function boxesAlong([from, to]: Pixel[]): Box[] {
  const steps = Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / 4);
  return range(steps).map((step) => {
    const [x, y] = [from.x + ((to.x - from.x) * step) / steps, from.y + ((to.y - from.y) * step) / steps];
    return { left: x - 1, right: x + 1, top: y - 1, bottom: y + 1 };
  });
}
