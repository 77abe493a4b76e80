/**
 * The one-euro filter (Casiez, Roussel and Vogel, 2012): a low-pass filter whose cutoff rises with speed. It steadies
 * somebody who stands still, and does not lag behind somebody who falls.
 */

export interface Smoothing {
  /** In hertz, at rest. */
  cutoff: number;
  /** The hertz that are added for a speed of one body's size a second. */
  beta: number;
}

const SPEED_CUTOFF = 1;

export class OneEuroFilter {
  private last: { seconds: number; raw: number[]; smooth: number[]; speeds: number[] } | undefined;

  constructor(private readonly smoothing: Smoothing) {}

  /** `size` is the body's, in the unit of the values. */
  next(values: number[], seconds: number, size: number): number[] {
    const { last, smoothing } = this;
    const elapsed = seconds - (last?.seconds ?? seconds);
    if (!last || elapsed <= 0) {
      this.last = { seconds, raw: values, smooth: values, speeds: values.map(() => 0) };
      return values;
    }
    const follow = (from: number, to: number, cutoff: number) =>
      from + (to - from) / (1 + 1 / (2 * Math.PI * cutoff * elapsed));
    const speeds = values.map((value, at) =>
      follow(last.speeds[at], (value - last.raw[at]) / size / elapsed, SPEED_CUTOFF),
    );
    const smooth = values.map((value, at) =>
      follow(last.smooth[at], value, smoothing.cutoff + smoothing.beta * Math.abs(speeds[at])),
    );
    this.last = { seconds, raw: values, smooth, speeds };
    return smooth;
  }
}
