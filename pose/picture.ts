/** A picture, and the square regions of it that a network looks at. Everything is in the picture's pixels, y down. */

/** Rows of RGB or RGBA bytes, as ffmpeg and a canvas give them. */
export interface Picture {
  width: number;
  height: number;
  data: Uint8Array | Uint8ClampedArray;
  /** How much brighter a network is to see it. By default 1. */
  gain?: number;
}

export interface Position {
  x: number;
  y: number;
}

/** A square around a centre. Its top points up at an `angle` of 0, and to the right at π/2. */
export interface Region extends Position {
  size: number;
  angle: number;
}

/** The landmark network was trained on bodies with this much room around them. */
const BODY_MARGIN = 1.25;

export function bytesOfPixel({ width, height, data }: Picture): number {
  return data.length / (width * height);
}

export function distance(one: Position, other: Position): number {
  return Math.hypot(one.x - other.x, one.y - other.y);
}

export function wholePicture({ width, height }: Picture): Region {
  return { x: width / 2, y: height / 2, size: Math.max(width, height), angle: 0 };
}

/** The region in which a body stands upright, from the middle of its hips and a point above its head. */
export function bodyRegion(hips: Position, top: Position): Region {
  const angle = Math.atan2(top.x - hips.x, hips.y - top.y);
  return { x: hips.x, y: hips.y, size: 2 * BODY_MARGIN * distance(hips, top), angle };
}

/** Where a point of a region lies in the picture. `across` and `down` run from 0 to 1. */
export function inPicture({ x, y, size, angle }: Region, across: number, down: number): Position {
  const [right, below] = [(across - 0.5) * size, (down - 0.5) * size];
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return { x: x + right * cos - below * sin, y: y + right * sin + below * cos };
}

/** How a network wants its input. */
export interface InputFormat {
  side: number;
  /** The value of black. White is 1. */
  black: number;
  /** What lies beyond the picture's edge. */
  outside: 'black' | 'edge';
}

/** The region as a tensor [side, side, RGB], by bilinear interpolation. */
export function crop(picture: Picture, region: Region, { side, black, outside }: InputFormat): Float32Array {
  const { width, height, data } = picture;
  const stride = bytesOfPixel(picture);
  const tensor = new Float32Array(3 * side * side);
  const gain = ((picture.gain ?? 1) * (1 - black)) / 255;
  const padded = outside === 'black';
  if (padded) tensor.fill(black);
  const origin = inPicture(region, 0, 0);
  const cos = (Math.cos(region.angle) * region.size) / side;
  const sin = (Math.sin(region.angle) * region.size) / side;
  for (let row = 0, at = 0; row < side; row++) {
    for (let column = 0; column < side; column++, at += 3) {
      let x = origin.x + column * cos - row * sin;
      let y = origin.y + column * sin + row * cos;
      if (padded && (x < -0.5 || y < -0.5 || x >= width || y >= height)) continue;
      x = Math.max(0, Math.min(x, width - 1));
      y = Math.max(0, Math.min(y, height - 1));
      const left = x | 0;
      const top = y | 0;
      const across = x - left;
      const down = y - top;
      const right = across > 0 ? stride : 0;
      const below = down > 0 ? stride * width : 0;
      for (let colour = 0, from = (top * width + left) * stride; colour < 3; colour++, from++) {
        const upper = data[from] + across * (data[from + right] - data[from]);
        const lower = data[from + below] + across * (data[from + below + right] - data[from + below]);
        tensor[at + colour] = Math.min(1, black + gain * (upper + down * (lower - upper)));
      }
    }
  }
  return tensor;
}
