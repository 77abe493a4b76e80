/**
 * When each part of the picture last changed. People move and furniture does not, so this tells where to look for
 * somebody, and when looking can be spared. A camera that moves or a light that flickers only makes all of it change.
 */
import { range } from '../common/arrays.js';
import { bytesOfPixel, type Picture, type Point } from './picture.js';

/** Cells along the picture's longer side. */
const CELLS = 48;

/** A cell's brightness is the mean of this many pixels each way, which averages a camera's noise out. */
const SAMPLES = 5;

/** A picture is brightened until this share of it is darker than this level, but by no more than `most` times. */
const EXPOSURE = { share: 0.9, level: 128, most: 4 };

/** Of 255, after that. */
const LEAST_CHANGE = 6;

/** A change is fresh for this many seconds. */
const FRESH_SECONDS = 0.25;

/** Whatever stays this long is background, however long something else was. */
const BACKGROUND_SECONDS = 30;

interface Cell extends Point {
  /** As of its last change, so that slow changes add up. */
  brightness: number;
  /** When it last changed, or was first seen. */
  since: number;
  changedAt: number;
  /** The brightness that it has kept for the longest, and for how long. */
  background: number;
  backgroundSeconds: number;
}

export class Motion {
  /** What makes the last picture as bright as one of a lit room. */
  gain = 1;
  private readonly side: number;
  private readonly columns: number;
  private readonly cells: Cell[];

  constructor(
    first: Picture,
    private seconds: number,
  ) {
    this.side = Math.max(first.width, first.height) / CELLS;
    this.columns = Math.max(1, Math.round(first.width / this.side));
    this.cells = range(this.columns * Math.max(1, Math.round(first.height / this.side))).map((index) => {
      const x = ((index % this.columns) + 0.5) * this.side;
      const y = (Math.floor(index / this.columns) + 0.5) * this.side;
      const brightness = this.measure(first, { x, y });
      const changedAt = Number.NEGATIVE_INFINITY;
      return { x, y, brightness, since: seconds, changedAt, background: brightness, backgroundSeconds: 0 };
    });
  }

  add(picture: Picture, seconds: number): void {
    this.seconds = seconds;
    const measured = this.cells.map((cell) => this.measure(picture, cell));
    const bright = Float32Array.from(measured).sort()[Math.floor(EXPOSURE.share * measured.length)];
    this.gain = Math.max(1, Math.min(EXPOSURE.most, EXPOSURE.level / bright));
    for (const [index, cell] of this.cells.entries()) {
      const brightness = measured[index];
      if (this.gain * Math.abs(brightness - cell.brightness) >= LEAST_CHANGE) {
        cell.brightness = brightness;
        cell.since = cell.changedAt = seconds;
      } else if (seconds - cell.since >= cell.backgroundSeconds) {
        cell.background = cell.brightness;
        cell.backgroundSeconds = Math.min(seconds - cell.since, BACKGROUND_SECONDS);
      }
    }
  }

  /** The places that have just changed. */
  changes(): Point[] {
    return this.cells.filter(({ changedAt }) => changedAt > this.seconds - FRESH_SECONDS);
  }

  /**
   * The share of the points, of those in the picture, on something that has come there after a time. A chair that
   * somebody has walked past has changed too, but back to what it was.
   */
  shareArrived(points: readonly Point[], after: number): number {
    const cells = points.flatMap(({ x, y }) => {
      const column = Math.floor(x / this.side);
      return (
        (column >= 0 && column < this.columns && this.cells[Math.floor(y / this.side) * this.columns + column]) || []
      );
    });
    const arrived = cells.filter(
      ({ changedAt, brightness, background }) =>
        changedAt === this.seconds ||
        (changedAt > after && this.gain * Math.abs(brightness - background) >= 2 * LEAST_CHANGE),
    );
    return arrived.length / Math.max(1, cells.length);
  }

  private measure(picture: Picture, centre: Point): number {
    const { width, height, data } = picture;
    const stride = bytesOfPixel(picture);
    const step = this.side / SAMPLES;
    let total = 0;
    for (let down = (1 - SAMPLES) / 2; down < SAMPLES / 2; down++) {
      const y = Math.min(height - 1, Math.floor(centre.y + down * step));
      for (let across = (1 - SAMPLES) / 2; across < SAMPLES / 2; across++) {
        const at = stride * (y * width + Math.min(width - 1, Math.floor(centre.x + across * step)));
        total += data[at] + data[at + 1] + data[at + 2];
      }
    }
    return total / (3 * SAMPLES * SAMPLES);
  }
}
