/**
 * When each part of the picture last changed. People move and furniture does not, so this tells where to look for
 * somebody, and when looking can be spared. A camera that moves or a light that flickers only makes all of it change.
 */
import { bytesOfPixel, type Picture, type Point } from './picture.js';

/** Cells along the picture's longer side. */
const CELLS = 48;

/** A cell's brightness is the mean of this many pixels each way, which averages a camera's noise out. */
const SAMPLES = 5;

/** Of 255. */
const LEAST_CHANGE = 6;

export class Motion {
  private readonly cell: number;
  private readonly columns: number;
  /** Each cell's brightness when it last changed, so that slow changes add up. */
  private readonly brightness: Float32Array;
  private readonly changedAt: Float64Array;

  constructor(first: Picture) {
    this.cell = Math.max(first.width, first.height) / CELLS;
    this.columns = Math.ceil(first.width / this.cell);
    const cells = this.columns * Math.ceil(first.height / this.cell);
    this.brightness = new Float32Array(cells).map((_, index) => this.measure(first, index));
    this.changedAt = new Float64Array(cells).fill(Number.NEGATIVE_INFINITY);
  }

  add(picture: Picture, seconds: number): void {
    for (let index = 0; index < this.brightness.length; index++) {
      const brightness = this.measure(picture, index);
      if (Math.abs(brightness - this.brightness[index]) < LEAST_CHANGE) continue;
      this.brightness[index] = brightness;
      this.changedAt[index] = seconds;
    }
  }

  /** The centres of the cells that have changed after a time. */
  changesAfter(seconds: number): Point[] {
    const changes: Point[] = [];
    for (let index = 0; index < this.changedAt.length; index++) {
      if (this.changedAt[index] <= seconds) continue;
      const [column, row] = [index % this.columns, Math.floor(index / this.columns)];
      changes.push({ x: (column + 0.5) * this.cell, y: (row + 0.5) * this.cell });
    }
    return changes;
  }

  /** The share of the points at which the picture has changed after a time, of those that lie in it. */
  shareChanged(points: readonly Point[], seconds: number): number {
    const times = points.flatMap(({ x, y }) => {
      const column = Math.floor(x / this.cell);
      const index = Math.floor(y / this.cell) * this.columns + column;
      return column >= 0 && column < this.columns ? (this.changedAt[index] ?? []) : [];
    });
    return times.filter((time) => time > seconds).length / Math.max(1, times.length);
  }

  private measure(picture: Picture, index: number): number {
    const { width, height, data } = picture;
    const stride = bytesOfPixel(picture);
    const [column, row] = [index % this.columns, Math.floor(index / this.columns)];
    let total = 0;
    for (let down = 0.5; down < SAMPLES; down++) {
      const y = Math.min(height - 1, Math.floor((row + down / SAMPLES) * this.cell));
      for (let across = 0.5; across < SAMPLES; across++) {
        const at = stride * (y * width + Math.min(width - 1, Math.floor((column + across / SAMPLES) * this.cell)));
        total += data[at] + data[at + 1] + data[at + 2];
      }
    }
    return total / (3 * SAMPLES * SAMPLES);
  }
}
