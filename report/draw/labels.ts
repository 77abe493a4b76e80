/** Finds each point of a scatter plot a place for its label that covers no point and no other label. In pixels. */
import { textWidth } from './text.js';

export interface Box {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

interface Spot {
  x: number;
  y: number;
  radius: number;
  /** Empty for a point without a label. */
  text: string;
}

export const LABEL_SIZE = 11;
const HALF_HEIGHT = 6.5;

/** From the point to its label, the best first. */
const DIRECTIONS = [
  [1, 0],
  [0, -1],
  [-1, 0],
  [0, 1],
  [1, 1],
  [-1, -1],
  [1, -1],
  [-1, 1],
];

/** Beyond the first, a label is too far from its point to do without a line to it. */
const DISTANCES = [3, 16, 30];

const TEXT_ANCHORS = ['end', 'middle', 'start'] as const;

function around(x: number, y: number, across: number, down: number): Box {
  return { left: x - across, right: x + across, top: y - down, bottom: y + down };
}

function overlap(a: Box, b: Box): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/**
 * Earlier spots choose first. A label that fits nowhere inside `frame` is left out. It covers as few `lines` as it can.
 * A `leader` runs from near the point to the label.
 */
export function placeLabels<Own extends Spot>(spots: readonly Own[], frame: Box, lines: readonly Box[]) {
  const taken = spots.map(({ x, y, radius }) => around(x, y, radius, radius));
  const isFree = (box: Box) =>
    box.left >= frame.left &&
    box.right <= frame.right &&
    box.top >= frame.top &&
    box.bottom <= frame.bottom &&
    !taken.some((other) => overlap(box, other));
  return spots.flatMap((spot) => {
    const free = spot.text ? placesFor(spot).filter(({ box }) => isFree(box)) : [];
    const crossings = ({ box }: { box: Box }) => lines.filter((line) => overlap(box, line)).length;
    const place = free.toSorted((a, b) => crossings(a) - crossings(b)).at(0);
    if (!place) return [];
    taken.push(place.box);
    return { spot, ...place };
  });
}

function placesFor({ x, y, radius, text }: Spot) {
  const halfWidth = textWidth(text, LABEL_SIZE) / 2;
  return DISTANCES.flatMap((distance, step) =>
    DIRECTIONS.map(([across, down]) => {
      const [x2, y2] = [x + across * (radius + distance), y + down * (radius + distance)];
      const box = around(x2 + across * halfWidth, y2 + down * HALF_HEIGHT, halfWidth, HALF_HEIGHT);
      const near = radius / Math.hypot(across, down);
      const leader = [
        { x: x + across * near, y: y + down * near },
        { x: x2, y: y2 },
      ];
      const anchor = { x: x2, y: y2 + down * HALF_HEIGHT };
      return { box, anchor, textAnchor: TEXT_ANCHORS[across + 1], leader: step > 0 ? leader : undefined };
    }),
  );
}
