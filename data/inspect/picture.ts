/** A clip's skeleton over time, as SVG: one large frame with numbered joints, then frames from first to last. */
import { argMax, range, sum } from '../../common/arrays.js';
import type { Clip } from '../dataset.js';
import type { Graph } from '../graphs/graph.js';

const COLUMNS = 4;
const ROWS = 2;
const PANEL = 220;
const MARGIN = 18;
const TITLE = 30;
const COLOURS = ['#1f6fb4', '#d95f02', '#1b9e77', '#7570b3'];

/** Across and down. */
type Point = [number, number];

/** A person's joints, undefined where one is missing. */
type Body<Joint = Point> = (Joint | undefined)[];

/** Each person's joints in a frame, with all their channels. */
function bodiesAt({ channels, frames, joints, persons, values }: Clip, frame: number): Body<number[]>[] {
  return range(persons).map((person) =>
    range(joints).map((joint) => {
      const own = range(channels).map(
        (channel) => values[((channel * frames + frame) * joints + joint) * persons + person],
      );
      return own.some(Boolean) ? own : undefined;
    }),
  );
}

/**
 * Images measure y downwards, the Kinect upwards, and 2s-AGCN turns the spine along z. So the view is the one in which
 * the neck is above the hip.
 */
function uprightView(body: Body<number[]>, graph: Graph | undefined): (joint: number[]) => Point {
  const mean = (joints: number[] = [], axis: number) =>
    sum(joints.map((joint) => body[joint]?.[axis] ?? Number.NaN)) / joints.length;
  const [alongY, alongZ] = [1, 2].map((axis) => mean(graph?.landmarks?.hip, axis) - mean(graph?.landmarks?.neck, axis));
  const [axis, down] = graph?.name === 'ntu-25' && Math.abs(alongZ) > 2 * Math.abs(alongY) ? [2, alongZ] : [1, alongY];
  return (joint) => [joint[0], (down < 0 ? -1 : 1) * (joint[axis] ?? 0)];
}

/** The map that centres all the points in a square of that size. */
function fitInto(size: number, points: Point[]): (point: Point) => Point {
  const [low, high] = [Math.min, Math.max].map((pick) =>
    [0, 1].map((axis) => points.reduce((bound, point) => pick(bound, point[axis]), points[0]?.[axis] ?? 0)),
  );
  const scale = (size - 2 * MARGIN) / (Math.max(high[0] - low[0], high[1] - low[1]) || 1);
  const place = (value: number, axis: number) =>
    Number((size / 2 + scale * (value - (low[axis] + high[axis]) / 2)).toFixed(1));
  return ([x, y]) => [place(x, 0), place(y, 1)];
}

function drawBody(body: Body, edges: Graph['edges'], colour: string, numbered: boolean): string {
  const bones = edges.flatMap(([from, to]) => {
    const [start, end] = [body[from], body[to]];
    return start && end ? `<line x1="${start[0]}" y1="${start[1]}" x2="${end[0]}" y2="${end[1]}"/>` : [];
  });
  const joints = body.flatMap((point, joint) => {
    if (!point) return [];
    const [x, y] = point;
    const number = `<text x="${x}" y="${y}" dx="4" dy="-3" font-size="10" fill="#222" stroke="none">${joint}</text>`;
    return `<circle cx="${x}" cy="${y}" r="1.8"/>${numbered ? number : ''}`;
  });
  return `<g stroke="${colour}" stroke-width="1.5" fill="${colour}">${[...bones, ...joints].join('')}</g>`;
}

function escapeXml(text: string): string {
  return text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`).replace(/\p{Cc}/gu, ' ');
}

export function drawClip(clip: Clip, graph: Graph | undefined, title: string): string {
  const counts = range(clip.frames).map((frame) => bodiesAt(clip, frame).map((body) => body.filter(Boolean).length));
  const visible = range(clip.frames).filter((frame) => sum(counts[frame]) > 0);
  const count = Math.min(COLUMNS * ROWS, visible.length);
  const shown = range(count).map((step) => visible[Math.round((step * (visible.length - 1)) / Math.max(1, count - 1))]);
  const fullest = argMax(counts.map(([first]) => first));
  const view = uprightView(bodiesAt(clip, fullest)[0], graph);

  /** The panels share one scale, so that movement between them shows. */
  const panels = (frames: number[], left: number, size: number, numbered: boolean): string[] => {
    const scenes = frames.map((frame) =>
      bodiesAt(clip, frame).map((body) => body.map((joint) => joint && view(joint))),
    );
    const place = fitInto(
      size,
      scenes.flat(2).filter((point): point is Point => point !== undefined),
    );
    return scenes.map((bodies, step) =>
      [
        `<g transform="translate(${left + (step % COLUMNS) * size} ${TITLE + Math.floor(step / COLUMNS) * size})">`,
        `<rect width="${size}" height="${size}" fill="none" stroke="#ddd"/>`,
        `<text x="6" y="14" font-size="11" fill="#666">frame ${frames[step]}</text>`,
        ...bodies.map((body, person) =>
          drawBody(
            body.map((point) => point && place(point)),
            graph?.edges ?? [],
            COLOURS[person % COLOURS.length],
            numbered,
          ),
        ),
        '</g>',
      ].join(''),
    );
  };

  const large = ROWS * PANEL;
  const [width, height] = [large + COLUMNS * PANEL, TITLE + large];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<text x="6" y="20" font-size="14">${escapeXml(title)}</text>`,
    ...panels([fullest], 0, large, true),
    ...panels(shown, large, PANEL, false),
    '</svg>\n',
  ].join('\n');
}
