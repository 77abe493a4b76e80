/** Draws skeletons over the video, or by themselves. */
import { pen } from './dom.js';
import type { JointValues } from './source.js';

const COLOURS = ['#5fd4c0', '#ffc466', '#9db8ff', '#ff9eb5'];

/** Of the picture's height. */
const BONE_WIDTH = 0.009;

/** The share of the picture that a recording's movement fills. */
const FILL = 0.86;

export interface Viewport {
  width: number;
  height: number;
  edges: readonly (readonly number[])[];
  /** A joint's place in the picture. */
  project(point: number[]): [number, number];
}

export const isSeen = ([x, y]: number[]) => Number.isFinite(x + y) && (x !== 0 || y !== 0);

export function clearStage(): void {
  const context = pen('skeleton');
  context.clearRect(0, 0, context.canvas.width, context.canvas.height);
}

/** A track that is a number keeps its colour when others come and go. */
export function drawBodies(
  bodies: readonly { track?: string; points: JointValues }[],
  { width, height, edges, project }: Viewport,
): void {
  const context = pen('skeleton');
  const { canvas } = context;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  clearStage();
  context.lineCap = 'round';
  context.lineWidth = BONE_WIDTH * height;
  context.fillStyle = '#fff';
  for (const [place, { track, points }] of bodies.entries()) {
    context.strokeStyle = COLOURS[(Number(track) - 1) % COLOURS.length] ?? COLOURS[place % COLOURS.length];
    context.beginPath();
    for (const [from, to] of edges) {
      if (!isSeen(points[from]) || !isSeen(points[to])) continue;
      context.moveTo(...project(points[from]));
      context.lineTo(...project(points[to]));
    }
    context.stroke();
    for (const point of points.filter(isSeen)) {
      context.beginPath();
      context.arc(...project(point), 0.7 * context.lineWidth, 0, 2 * Math.PI);
      context.fill();
    }
  }
}

/** A view that holds all these bodies. Sensors have y upwards, and pictures downwards. */
export function viewOfAll(bodies: Iterable<JointValues>, edges: Viewport['edges'], upwards: boolean): Viewport {
  const [width, height] = [800, 600];
  const [low, high] = [Infinity, -Infinity].map((start) => [start, start]);
  for (const points of bodies) {
    for (const point of points.filter(isSeen)) {
      for (const axis of [0, 1]) {
        low[axis] = Math.min(low[axis], point[axis]);
        high[axis] = Math.max(high[axis], point[axis]);
      }
    }
  }
  const scale = FILL * Math.min(width / (high[0] - low[0]), height / (high[1] - low[1]));
  const fromCentre = (point: number[], axis: number) => scale * (point[axis] - (low[axis] + high[axis]) / 2);
  return {
    width,
    height,
    edges,
    project: (point) => [width / 2 + fromCentre(point, 0), height / 2 + (upwards ? -1 : 1) * fromCentre(point, 1)],
  };
}
