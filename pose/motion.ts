/**
 * When each part of the picture last changed. People move and furniture does not, so this tells where to look for
 * somebody, and when looking can be spared. A camera that moves only makes all of it change.
 */
import { range } from '../common/arrays.js';
import { bytesOfPixel, type Picture, type Position } from './picture.js';

/** Cells along the picture's longer side. */
const CELLS = 48;

/** A cell's brightness is the mean of this many pixels each way, which averages a camera's noise out. */
const SAMPLES = 5;

/** A picture is brightened until this share of it is darker than this level, but by no more than `most` times. */
const EXPOSURE = { share: 0.9, level: 128, most: 4 };

/** Of 255, after that. */
const LEAST_CHANGE = 6;

/** Is added to brightnesses before they are divided, so that noise in the dark is no large factor. */
const BLACK = 8;

/** A change is fresh for this many seconds. */
const FRESH_SECONDS = 0.25;

/** Whatever stays this long is background, however long something else was. */
const BACKGROUND_SECONDS = 30;

interface Cell extends Position {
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
    this.gain = Math.max(1, Math.min(EXPOSURE.most, EXPOSURE.level / quantile(measured, EXPOSURE.share)));
    // A camera that adjusts its exposure changes all cells by one factor, which is no motion.
    const factors = measured.map((brightness, index) => (brightness + BLACK) / (this.cells[index].brightness + BLACK));
    const factor = quantile(factors, 0.5);
    const exposed = (brightness: number) => factor * (brightness + BLACK) - BLACK;
    for (const [index, cell] of this.cells.entries()) {
      cell.brightness = exposed(cell.brightness);
      cell.background = exposed(cell.background);
      if (this.gain * Math.abs(measured[index] - cell.brightness) >= LEAST_CHANGE) {
        cell.brightness = measured[index];
        cell.since = cell.changedAt = seconds;
      } else if (seconds - cell.since >= cell.backgroundSeconds) {
        cell.background = cell.brightness;
        cell.backgroundSeconds = Math.min(seconds - cell.since, BACKGROUND_SECONDS);
      }
    }
  }

  /** The places that have just changed. */
  changes(): Position[] {
    return this.cells.filter(({ changedAt }) => changedAt > this.seconds - FRESH_SECONDS);
  }

  /** Whether something is there that was not there for most of the time. */
  isForeground(point: Position): boolean {
    const cell = this.cellAt(point);
    return cell !== undefined && this.gain * Math.abs(cell.brightness - cell.background) >= 2 * LEAST_CHANGE;
  }

  /**
   * The share of the points, of those in the picture, on something that has come there after a time. A chair that
   * somebody has walked past has changed too, but back to what it was.
   */
  shareArrived(points: readonly Position[], after: number): number {
    const cells = points.flatMap((point) => this.cellAt(point) ?? []);
    const arrived = cells.filter(
      (cell) => cell.changedAt === this.seconds || (cell.changedAt > after && this.isForeground(cell)),
    );
    return arrived.length / Math.max(1, cells.length);
  }

  private cellAt({ x, y }: Position): Cell | undefined {
    const column = Math.floor(x / this.side);
    return column >= 0 && column < this.columns
      ? this.cells[Math.floor(y / this.side) * this.columns + column]
      : undefined;
  }

  private measure(picture: Picture, centre: Position): number {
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

function quantile(values: number[], share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * values.length)];
}
