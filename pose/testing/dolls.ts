/**
 * Pictures of dolls, and networks that find them as the real ones find people: only when they are about upright in the
 * image. A doll is a grey bar, with a red spot for its hips and a green one for the point above its head.
 */
import { range } from '../../common/arrays.js';
import { JOINT_NAMES } from '../landmarks.js';
import { SIDES } from '../networks.js';

const HEIGHTS = { nose: 0.8, eye: 0.8, ear: 0.8, mouth: 0.8, shoulder: 0.6, hip: 0, knee: -0.45, ankle: -0.9 };

/** Along the doll, from -1 at its feet through 0 at its hips. Then come the two points that place a body. */
const ALONG = [
  ...JOINT_NAMES.map((name) => Object.entries(HEIGHTS).find(([part]) => name.includes(part))?.[1] ?? 0.2),
  0,
  1,
];

/** A doll is { x, y, angle }. `light` dims the picture. */
export function pictureOf(dolls, { width = 192, height = 108, half = 24, light = 1 } = {}) {
  const data = new Uint8Array(3 * width * height).fill(140 * light);
  const spot = (x, y, radius, colour) => {
    for (let row = Math.max(0, Math.ceil(y - radius)); row <= Math.min(height - 1, y + radius); row++) {
      for (let column = Math.max(0, Math.ceil(x - radius)); column <= Math.min(width - 1, x + radius); column++) {
        data.set(
          colour.map((value) => value * light),
          3 * (row * width + column),
        );
      }
    }
  };
  for (const { x, y, angle = 0 } of dolls) {
    const at = (along) => [x + along * half * Math.sin(angle), y - along * half * Math.cos(angle)];
    for (const step of range(21)) spot(...at(step / 10 - 1), 5, [30, 30, 30]);
    spot(...at(0), 2, [255, 0, 0]);
    spot(...at(1), 2, [0, 255, 0]);
  }
  return { width, height, data };
}

/** The middles of the spots of one colour. */
function spotsOf(image, side, colour) {
  const spots = [];
  for (let y = 0; y < side; y += 2) {
    for (let x = 0; x < side; x += 2) {
      const at = 3 * (y * side + x);
      if (image[at + colour] - image[at + 2] < 0.5) continue;
      const spot =
        spots.find((one) => Math.hypot(one.x - x, one.y - y) < side / 8) ?? spots[spots.push({ x, y, count: 0 }) - 1];
      spot.count++;
      spot.x += (x - spot.x) / spot.count;
      spot.y += (y - spot.y) / spot.count;
    }
  }
  return spots;
}

function uprightDolls(image, side, mostAngle) {
  const tops = spotsOf(image, side, 1);
  return spotsOf(image, side, 0).flatMap((hips) => {
    const away = (top) => Math.hypot(top.x - hips.x, top.y - hips.y);
    const [top] = tops.toSorted((one, other) => away(one) - away(other));
    return top && Math.abs(Math.atan2(top.x - hips.x, hips.y - top.y)) < mostAngle ? { hips, top } : [];
  });
}

function detector(image) {
  const [offsets, logits] = [new Float32Array(12 * 2254), new Float32Array(2254).fill(-9)];
  for (const { hips, top } of uprightDolls(image, SIDES.detector, 0.2)) {
    // The first grid has two anchors in the middle of each cell of 8 pixels.
    const [column, row] = [top.x >> 3, top.y >> 3];
    const anchor = 2 * (28 * row + column);
    const from = ({ x, y }) => [x - 8 * column - 4, y - 8 * row - 4];
    offsets.set([...from(top), 8, 8, ...from(hips), ...from(top)], 12 * anchor);
    logits[anchor] = 3;
  }
  return [offsets, logits];
}

const NO_HEAT = new Float32Array(64 * 64 * 39).fill(-9);

function landmarks(image) {
  const side = SIDES.landmarks;
  const offCentre = ({ hips }) => Math.hypot(hips.x - side / 2, hips.y - side / 2);
  const doll = uprightDolls(image, side, 0.6).find((one) => offCentre(one) < 0.3 * side);
  const values = new Float32Array(195);
  if (doll) {
    const { hips, top } = doll;
    const point = (along) => [hips.x + along * (top.x - hips.x), hips.y + along * (top.y - hips.y), 0, 9, 9];
    values.set(ALONG.flatMap(point));
  }
  return [values, Float32Array.of(doll ? 1 : 0), NO_HEAT];
}

/** `runs` counts the runs of each network. */
export function dollNetworks() {
  const runs = { detector: 0, landmarks: 0 };
  const networks = async (name, image) => {
    runs[name]++;
    return { detector, landmarks }[name](image);
  };
  return { networks, runs };
}
