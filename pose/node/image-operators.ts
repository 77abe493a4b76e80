/** The landmark network's operators that take too little time to be worth C++. Shapes are [height, width, channels]. */

type Sizes = readonly number[];

export function add(one: Float32Array, other: Float32Array, output: Float32Array, low: number, high: number): void {
  for (let at = 0; at < output.length; at++) output[at] = one[at] + other[at];
  if (Number.isFinite(low)) output.set(output.map((total) => Math.min(high, Math.max(low, total))));
}

/** Puts as many zeros on every side. */
export function pad(input: Float32Array, [height, width, channels]: Sizes, output: Float32Array, margin: number): void {
  output.fill(0);
  for (let row = 0; row < height; row++) {
    const start = ((row + margin) * (width + 2 * margin) + margin) * channels;
    output.set(input.subarray(row * width * channels, (row + 1) * width * channels), start);
  }
}

/** The largest of each 2 × 2 pixels. */
export function maxPool(input: Float32Array, [height, width, channels]: Sizes, output: Float32Array): void {
  const below = width * channels;
  for (let row = 0, to = 0; row < height; row += 2) {
    for (let column = 0; column < width; column += 2) {
      for (let at = row * below + column * channels, end = at + channels; at < end; at++) {
        output[to++] = Math.max(input[at], input[at + channels], input[at + below], input[at + below + channels]);
      }
    }
  }
}

/** Doubles the size by bilinear interpolation between the pixels' centres: 3/4 of the nearest, and 1/4 of the next. */
export function enlarge(input: Float32Array, [height, width, channels]: Sizes, output: Float32Array): void {
  const next = (at: number, size: number) => Math.max(0, Math.min(size - 1, (at >> 1) + (at & 1 ? 1 : -1)));
  for (let row = 0, to = 0; row < 2 * height; row++) {
    const down = (next(row, height) - (row >> 1)) * width * channels;
    for (let column = 0; column < 2 * width; column++) {
      const across = (next(column, width) - (column >> 1)) * channels;
      for (let at = ((row >> 1) * width + (column >> 1)) * channels, end = at + channels; at < end; at++) {
        output[to++] = (9 * input[at] + 3 * (input[at + across] + input[at + down]) + input[at + down + across]) / 16;
      }
    }
  }
}
