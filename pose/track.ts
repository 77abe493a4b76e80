/**
 * One person over time. While they are seen, each pose says where to look for the next. The landmark network wants a
 * body upright in its region, so it loses people who go down faster than the region turns. The search for them then
 * follows the motion in the picture from where they vanished, and turns the region every way.
 */
import { sum } from '../common/arrays.js';
import type { PoseReading } from './landmarks.js';
import { distance, type Picture, type Position, type Region } from './picture.js';
import { OneEuroFilter } from './smoothing.js';

/** MediaPipe's own, so that the poses are like those that models were trained on. */
const JOINT_SMOOTHING = { cutoff: 0.05, beta: 80 };

/** A person's usual size and place follow their latest over this many seconds. The last poses before a loss are poor. */
const USUAL_SECONDS = 1;

/** Somebody who was seen for less than this many seconds may have been nobody. */
const ESTABLISHED_SECONDS = 0.3;

/** A lost person is known again within these shares of their usual size: from where they were, and in size. */
const AGAIN = { distance: 0.6, smallest: 0.4, largest: 1.6 };

/** Who was upright and is now upside down, by the cosines of their angles, has dropped by this share of their size. */
const DOWN = { uprightCosine: 0.7, turnedCosine: -0.5, drop: 0.1 };

/** The next region is at least this share of the usual size. In one that is too small, the pose shrinks further. */
const LEAST_SIZE = 0.8;

/** The next region is moved on by this share of the last step, if that took at most these seconds. */
const MOMENTUM = { share: 0.5, seconds: 0.5 };

/** In eighths of a circle from the last angle, the likeliest first. */
const TURNS = [0, 2, -2, 1, -1, 4, 3, -3];

/** Of the usual size, for each round of turns. A body that lies towards the camera looks shorter. */
const SIZES = [1, 0.7];

/** Motion within this share of the usual size from the place of the search is taken for the person's. */
const NEARBY = { radius: 0.45, least: 3, shifts: 3 };

/** Somebody whose hips have come within this share of their usual size from a side of the picture is on the way out. */
const EDGE = 0.16;

/** A step of less than this share of the usual size is no step. */
const REST = 0.01;

export class Track {
  seenAt: number;
  /** The side of the region that this person has lately needed. */
  usualSize: number;
  private usualPlace: Position;
  private step: Position = { x: 0, y: 0 };
  /** x, y, z and visibility for each joint, smoothed. */
  points: number[][] = [];
  /** Where they are thought to be. */
  place: Position;
  /** The regions that have been tried since they were last seen, and when the last was. */
  search = { tries: 0, at: Number.NEGATIVE_INFINITY };
  private readonly filter = new OneEuroFilter(JOINT_SMOOTHING);

  constructor(
    readonly name: string,
    public pose: PoseReading,
    private readonly firstSeenAt: number,
  ) {
    this.seenAt = firstSeenAt;
    this.usualSize = pose.body.size;
    this.place = this.usualPlace = pose.body;
    this.see(pose, firstSeenAt);
  }

  see(pose: PoseReading, seconds: number): void {
    const { joints, body } = pose;
    const weight = Math.min(0.5, (seconds - this.seenAt) / USUAL_SECONDS);
    const towards = (usual: number, latest: number) => usual + weight * (latest - usual);
    this.usualSize = towards(this.usualSize, body.size);
    this.usualPlace = { x: towards(this.usualPlace.x, body.x), y: towards(this.usualPlace.y, body.y) };
    const wasLost = this.search.tries > 0 || seconds - this.seenAt > MOMENTUM.seconds;
    this.step = wasLost ? { x: 0, y: 0 } : { x: body.x - this.pose.body.x, y: body.y - this.pose.body.y };
    this.pose = pose;
    this.seenAt = seconds;
    this.place = body;
    this.search.tries = 0;
    const smooth = this.filter.next(
      joints.flatMap(({ x, y, z }) => [x, y, z]),
      seconds,
      body.size / 2,
    );
    this.points = joints.map(({ visibility }, joint) => [...smooth.slice(3 * joint, 3 * joint + 3), visibility]);
  }

  /** Where to look for them in the next picture. */
  get region(): Region {
    const { x, y, size, angle } = this.pose.body;
    const { step, usualSize } = this;
    return {
      x: x + MOMENTUM.share * step.x,
      y: y + MOMENTUM.share * step.y,
      size: Math.max(size, LEAST_SIZE * usualSize),
      angle,
    };
  }

  get isEstablished(): boolean {
    return this.seenAt - this.firstSeenAt >= ESTABLISHED_SECONDS;
  }

  /** Whether the last step was so small that the pose has settled. */
  get isAtRest(): boolean {
    return this.seenAt > this.firstSeenAt && Math.hypot(this.step.x, this.step.y) < REST * this.usualSize;
  }

  /** Not if they were last seen going out of the picture, where a search would find parts of them in odd poses. */
  isWorthSearching({ width, height }: Picture): boolean {
    const { x, y } = this.pose.body;
    const toSide = x < this.usualPlace.x ? x : width - x;
    const hasLeft = toSide < EDGE * this.usualSize || y < 0 || y > height;
    return !hasLeft && this.isEstablished;
  }

  /** How far a pose is from where they were lost, in their usual size. */
  gapTo({ body }: PoseReading): number {
    return Math.min(distance(this.place, body), distance(this.pose.body, body)) / this.usualSize;
  }

  /** Whether a pose can be theirs. Shown somebody who stands upside down, the network may read them so: a false fall. */
  mayBe(pose: PoseReading): boolean {
    const { y, size, angle } = pose.body;
    const toppled = Math.cos(this.pose.body.angle) > DOWN.uprightCosine && Math.cos(angle) < DOWN.turnedCosine;
    if (toppled && y - this.usualPlace.y < DOWN.drop * this.usualSize) return false;
    const grown = size / this.usualSize;
    return this.isNear(pose) && grown > AGAIN.smallest && grown < AGAIN.largest;
  }

  isNear(pose: PoseReading): boolean {
    return this.gapTo(pose) < AGAIN.distance;
  }

  /** Moves the search to the middle of the changes near it, by mean shift. Returns whether there are any to speak of. */
  moveTo(changes: readonly Position[]): boolean {
    for (let shift = 0; shift < NEARBY.shifts; shift++) {
      const near = changes.filter((change) => distance(change, this.place) < NEARBY.radius * this.usualSize);
      if (near.length < NEARBY.least) return shift > 0;
      const mean = (axis: 'x' | 'y') => sum(near.map((change) => change[axis])) / near.length;
      this.place = { x: mean('x'), y: mean('y') };
    }
    return true;
  }

  /** Whether every turn has been tried at every size. */
  get searchedAll(): boolean {
    return this.search.tries >= TURNS.length * SIZES.length;
  }

  nextGuess(seconds: number): Region {
    const tries = this.search.tries++;
    this.search.at = seconds;
    const size = this.usualSize * SIZES[Math.floor(tries / TURNS.length) % SIZES.length];
    const angle = this.pose.body.angle + (TURNS[tries % TURNS.length] * Math.PI) / 4;
    return { x: this.place.x, y: this.place.y, size, angle };
  }
}
