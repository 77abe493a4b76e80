/**
 * Follows people through the pictures of one video. For each picture it
 *
 *   1. follows those whom the last picture showed, each in the region that their last pose gave;
 *   2. lets the detector look for people whom nobody follows, who may be new or lost;
 *   3. searches for those who are still lost, where they vanished.
 *
 * The networks now and then take furniture for a person. So a pose that is not plainly one must hold when it is read
 * again from its own region, and lie where the picture has changed.
 */
import { covers, isSameBody, trunkOf } from './bodies.js';
import { type Detection, detectPeople } from './detector.js';
import { type PoseReading, readPose } from './landmarks.js';
import { Lookout } from './lookout.js';
import { Motion } from './motion.js';
import type { Networks } from './networks.js';
import { distance, type Picture, type Position, type Region } from './picture.js';
import { Track } from './track.js';

export const MAX_PEOPLE = 4;

/** The presence at which a person stays followed, at which a guess is worth a second reading, and at which it is sure. */
const PRESENCE = { followed: 0.5, hint: 0.1, sure: 0.8 };

/** The detector's score at which somebody who does not move is believed, beside others. */
const SURE_SCORE = 0.75;

/** A detection within this share of a followed body's size from its hips is that body. */
const SAME_HIPS = 0.1;

/** A body has moved if this share of its trunk lies where the picture changed in the last seconds. */
const MOVED = { share: 0.5, seconds: 2 };

/** Guesses for each picture in the first seconds after somebody is lost, and later the seconds between guesses. */
const SEARCH = { eagerSeconds: 1.5, eagerGuesses: 2, pause: 0.3 };

/** The pose of somebody who keeps still is read again after this many seconds. */
const REST_SECONDS = 0.35;

/** A lost person keeps their track for this long. */
const KEPT_SECONDS = 30;

export interface TrackedPerson {
  /** "1", "2" and so on, in the order in which they came. */
  track: string;
  /** For each of MediaPipe's 33 joints: x, y and z in the picture's pixels, and its visibility. */
  points: number[][];
}

/** The picture that is being examined. */
interface Moment {
  picture: Picture;
  seconds: number;
  motion: Motion;
  /** The tracks that have been found in it so far. */
  seen: Track[];
}

export class PoseFinder {
  private tracks: Track[] = [];
  private named = 0;
  private last: Moment | undefined;
  private readonly lookout = new Lookout();
  private readonly most: number;

  constructor(
    private readonly networks: Networks,
    { people = MAX_PEOPLE }: { people?: number } = {},
  ) {
    this.most = people;
  }

  /** One picture at a time, all of one size, in the order of their times. */
  async find(picture: Picture, seconds: number): Promise<TrackedPerson[]> {
    const motion = this.last?.motion ?? new Motion(picture, seconds);
    motion.add(picture, seconds);
    const { width, height, data } = picture;
    const now: Moment = { picture: { width, height, data, gain: motion.gain }, seconds, motion, seen: [] };
    await this.follow(now, this.last?.seen ?? []);
    this.tracks = this.tracks.filter(({ seenAt }) => seconds - seenAt < KEPT_SECONDS);
    await this.detect(now);
    await this.search(now);
    this.last = now;
    return this.tracks.filter((track) => now.seen.includes(track)).map(({ name, points }) => ({ track: name, points }));
  }

  private async follow(now: Moment, tracks: readonly Track[]): Promise<void> {
    const resting = tracks.filter((track) => isResting(now, track));
    now.seen.push(...resting);
    const moving = tracks.filter((track) => !resting.includes(track));
    const read = await Promise.all(moving.map(async (track) => ({ track, pose: await this.read(now, track.region) })));
    // Where two tracks end on one body, it stays with an established one, and else with the one that did not jump to it.
    const jump = ({ track, pose }: (typeof read)[number]) => distance(track.pose.body, pose.body);
    read.sort(
      (one, other) => Number(other.track.isEstablished) - Number(one.track.isEstablished) || jump(one) - jump(other),
    );
    for (const { track, pose } of read) {
      if (pose.presence >= PRESENCE.followed && !isTaken(now, pose)) see(now, track, pose);
    }
  }

  private async detect(now: Moment): Promise<void> {
    const { picture, seconds, seen } = now;
    if (seen.length >= this.most) return;
    const followed = seen.map(({ pose }) => pose.body);
    for (const { kind, region } of this.lookout.looks(picture, seconds, unexplainedChanges(now), followed)) {
      if (seen.length > followed.length) return;
      const detections =
        kind === 'body' ? [{ score: 0, body: region }] : await detectPeople(this.networks, picture, region);
      for (const detection of detections) {
        const pose = seen.length < this.most && (await this.believe(now, detection, kind === 'whole'));
        const track = pose && this.trackFor(now, pose);
        if (track) see(now, track, pose);
      }
    }
  }

  /** The first person whom a look at the whole picture finds needs the least proof. */
  private async believe(now: Moment, { score, body }: Detection, inWhole: boolean): Promise<PoseReading | undefined> {
    if (now.seen.some(({ pose }) => distance(pose.body, body) < SAME_HIPS * pose.body.size)) return undefined;
    const first = await this.read(now, body);
    if (first.presence < PRESENCE.followed || isTaken(now, first)) return undefined;
    const isFirst = inWhole && now.seen.length === 0;
    const moved = hasMoved(now, first, now.seconds);
    if (isFirst && moved) return first;
    const mayBeStill = isFirst || score >= SURE_SCORE;
    const pose = moved || mayBeStill ? await this.confirm(now, first) : undefined;
    return pose && (mayBeStill || hasMoved(now, pose, now.seconds)) ? pose : undefined;
  }

  private async search(now: Moment): Promise<void> {
    const { picture, seconds, seen } = now;
    const lost = this.tracks.filter((track) => !seen.includes(track) && track.isWorthSearching(picture));
    // Only the one who was lost last is searched for eagerly, so that a crowd does not stall the finder.
    for (const [rank, track] of lost.sort((one, other) => other.seenAt - one.seenAt).entries()) {
      const stirs = track.moveTo(unexplainedChanges(now).filter((point) => now.motion.isForeground(point)));
      const eager = rank === 0 && seconds - track.seenAt <= SEARCH.eagerSeconds;
      const due = (stirs || !track.searchedAll) && seconds - track.search.at >= SEARCH.pause;
      for (let left = eager ? SEARCH.eagerGuesses : Number(due); left > 0 && seen.length < this.most; left--) {
        const guess = await this.read(now, track.nextGuess(seconds));
        const pose = guess.presence >= PRESENCE.hint && !isTaken(now, guess) && (await this.confirm(now, guess));
        if (!pose || !track.mayBe(pose)) continue;
        if (!hasMoved(now, pose, track.seenAt) && !isSameBody(pose, track.pose)) continue;
        see(now, track, pose);
        break;
      }
    }
  }

  /** Reads a pose again from its own region. A person is then surer, and a chair is not. */
  private async confirm(now: Moment, { body }: PoseReading): Promise<PoseReading | undefined> {
    const pose = await this.read(now, body);
    return pose.presence >= PRESENCE.sure && !isTaken(now, pose) ? pose : undefined;
  }

  private read({ picture }: Moment, region: Region): Promise<PoseReading> {
    return readPose(this.networks, picture, region);
  }

  /** The lost track that a pose continues, or a new one. None for a misreading of somebody who has just been lost. */
  private trackFor({ seen, seconds, picture }: Moment, pose: PoseReading): Track | undefined {
    const near = this.tracks
      .filter((track) => !seen.includes(track) && track.isNear(pose))
      .sort((one, other) => one.gapTo(pose) - other.gapTo(pose));
    const justLost = near.filter(
      (track) => seconds - track.seenAt <= SEARCH.eagerSeconds && track.isWorthSearching(picture),
    );
    const known = [...justLost, ...near].find((track) => track.mayBe(pose));
    if (known || justLost.length > 0) return known;
    const track = new Track(String(++this.named), pose, seconds);
    this.tracks.push(track);
    return track;
  }
}

function see({ seen, seconds }: Moment, track: Track, pose: PoseReading): void {
  track.see(pose, seconds);
  seen.push(track);
}

/** Where nothing has changed, the last pose is still right. */
function isResting({ motion, seconds }: Moment, track: Track): boolean {
  const { pose, seenAt, isAtRest } = track;
  if (!isAtRest || pose.presence < PRESENCE.sure || seconds - seenAt > REST_SECONDS) return false;
  return !motion.changes().some((point) => covers(pose, point));
}

function isTaken({ seen }: Moment, pose: PoseReading): boolean {
  return seen.some((track) => isSameBody(track.pose, pose));
}

function hasMoved({ motion }: Moment, pose: PoseReading, since: number): boolean {
  return motion.shareArrived(trunkOf(pose), since - MOVED.seconds) >= MOVED.share;
}

function unexplainedChanges({ motion, seen }: Moment): Position[] {
  return motion.changes().filter((point) => !seen.some(({ pose }) => covers(pose, point)));
}
