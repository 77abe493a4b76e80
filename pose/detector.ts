/**
 * Finds people with BlazePose's detector, a single-shot detector of faces. For each anchor it gives a score, the box
 * of a face, and the two points that place a body: the middle of the hips, and a point above the head.
 */
import { sum } from '../common/arrays.js';
import { type Networks, SIDES, sigmoid } from './networks.js';
import { bodyRegion, crop, type InputFormat, inPicture, type Picture, type Region } from './picture.js';

const INPUT: InputFormat = { side: SIDES.detector, black: -1, outside: 'black' };

/** The cells along a side of each grid of anchors, and the anchors in a cell. */
const GRIDS = [
  [28, 2],
  [14, 2],
  [7, 6],
];

const ANCHORS = GRIDS.flatMap(([cells, anchors]) =>
  Array.from({ length: cells * cells * anchors }, (_, index) => {
    const cell = Math.floor(index / anchors);
    return { x: ((cell % cells) + 0.5) / cells, y: (Math.floor(cell / cells) + 0.5) / cells };
  }),
);

/** An anchor's values: the face's x, y, width and height, then four points, of which the first two are used. */
const VALUES = 12;

const LEAST_SCORE = 0.5;

/** Faces with more than this intersection over union are one person's. */
const SAME_FACE = 0.3;

export interface Detection {
  score: number;
  body: Region;
}

interface Candidate {
  score: number;
  /** As fractions of the region. */
  values: number[];
}

/** The people in a region, the surest first. */
export async function detectPeople(networks: Networks, picture: Picture, region: Region): Promise<Detection[]> {
  const [offsets, logits] = await networks('detector', crop(picture, region, INPUT));
  let candidates: Candidate[] = [];
  for (const [index, { x, y }] of ANCHORS.entries()) {
    const score = sigmoid(logits[index]);
    if (!(score >= LEAST_SCORE)) continue;
    const values = [x, y, 0, 0, x, y, x, y].map((start, at) => start + offsets[VALUES * index + at] / INPUT.side);
    candidates.push({ score, values });
  }
  candidates.sort((one, other) => other.score - one.score);
  const detections: Detection[] = [];
  // Weighted non-maximum suppression: the candidates for one face are averaged.
  while (candidates.length > 0) {
    const [best] = candidates;
    const same = candidates.filter((other) => other === best || overlap(best, other) > SAME_FACE);
    candidates = candidates.filter((other) => !same.includes(other));
    const weight = sum(same.map(({ score }) => score));
    const mean = (at: number) => sum(same.map(({ score, values }) => score * values[at])) / weight;
    const [hips, top] = [4, 6].map((at) => inPicture(region, mean(at), mean(at + 1)));
    detections.push({ score: best.score, body: bodyRegion(hips, top) });
  }
  return detections;
}

function overlap({ values: one }: Candidate, { values: other }: Candidate): number {
  const shared = (axis: number) => {
    const [first, second] = [one[axis + 2], other[axis + 2]];
    return Math.max(0, Math.min(first, second, (first + second) / 2 - Math.abs(one[axis] - other[axis])));
  };
  const intersection = shared(0) * shared(1);
  return intersection / (one[2] * one[3] + other[2] * other[3] - intersection);
}
