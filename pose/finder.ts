/** Follows people through the pictures of one video. */
import { sum } from '../common/arrays.js';
import { detectPeople } from './detector.js';
import { type Pose, readPose } from './landmarks.js';
import { Motion } from './motion.js';
import type { Networks } from './networks.js';
import { distance, type Picture, type Region, wholePicture } from './picture.js';

export const MAX_PEOPLE = 4;

const LEAST_PRESENCE = 0.5;
const KEPT_SECONDS = 30;

export interface TrackedPerson {
  /** "1", "2" and so on, in the order in which they came. */
  track: string;
  /** For each of MediaPipe's 33 joints: x, y and z in the picture's pixels, and its visibility. */
  points: number[][];
}

interface Track {
  id: number;
  pose: Pose;
  seenAt: number;
}

export class PoseFinder {
  private tracks: Track[] = [];
  private count = 0;
  private motion: Motion | undefined;
  private detectedAt = Number.NEGATIVE_INFINITY;
  private before = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly networks: Networks,
    private readonly options: { people?: number } = {},
  ) {}

  /** One picture at a time, in the order of their times. */
  async find(picture: Picture, seconds: number): Promise<TrackedPerson[]> {
    this.motion ??= new Motion(picture);
    this.motion.add(picture, seconds);
    this.tracks = this.tracks.filter(({ seenAt }) => seconds - seenAt < KEPT_SECONDS);
    const seen = () => this.tracks.filter(({ seenAt }) => seenAt === seconds);
    const read = async (region: Region) => {
      const pose = await readPose(this.networks, picture, region);
      return pose.presence >= LEAST_PRESENCE && !seen().some((track) => isSameBody(track.pose, pose)) && pose;
    };
    for (const track of this.tracks.filter(({ seenAt }) => seenAt === this.before)) {
      const pose = await read(track.pose.body);
      if (pose) Object.assign(track, { pose, seenAt: seconds });
    }
    const room = () => seen().length < (this.options.people ?? MAX_PEOPLE);
    if (room() && (seen().length === 0 || seconds - this.detectedAt >= 1)) {
      this.detectedAt = seconds;
      for (const { body } of await detectPeople(this.networks, picture, wholePicture(picture))) {
        if (!room() || seen().some(({ pose }) => distance(pose.body, body) < 0.2 * pose.body.size)) continue;
        const pose = await read(body);
        if (!pose) continue;
        const lost = this.tracks.find(
          (track) => track.seenAt < seconds && distance(track.pose.body, pose.body) < track.pose.body.size,
        );
        if (lost) Object.assign(lost, { pose, seenAt: seconds });
        else this.tracks.push({ id: ++this.count, pose, seenAt: seconds });
      }
    }
    this.before = seconds;
    return seen().map(({ id, pose }) => ({
      track: String(id),
      points: pose.joints.map(({ x, y, z, visibility }) => [x, y, z, visibility]),
    }));
  }
}

function isSameBody(one: Pose, other: Pose): boolean {
  const apart = sum(one.joints.map((joint, index) => distance(joint, other.joints[index]))) / one.joints.length;
  return apart < 0.15 * Math.max(one.body.size, other.body.size);
}
