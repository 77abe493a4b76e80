/** Hands a recording's people to the collector: as the persons of one clip, or where it is opened whole, as a clip each. */
import { classKey } from '../labels/labels.js';
import type { CleanClip, ClipTags, Collector } from '../storage/scan.js';
import { clipOfDetections, clipOfTracks, detectedTracks } from './bodies.js';
import { joinTracks, type PoseTrack, type PoseValues, type Recording } from './clip.js';
import { DEFAULT_MAX_PERSONS, type ReadOptions } from './options.js';

interface Receiver {
  collector: Pick<Collector, 'addVisible'>;
  options: ReadOptions;
}

export interface People {
  recording: Recording;
  /** By the tracker's names, or each frame's bodies in no fixed order. */
  bodies: Map<string, PoseTrack> | PoseValues[][];
  /** Bodies that belong to one person, as two hands do. */
  inseparable?: boolean;
  /** The persons to keep unless the user says otherwise. */
  room?: number;
  numbers?: number[];
  seconds?: number[];
  labelOf?: (frame: number, track: string | undefined) => string;
}

function timed(tags: ClipTags, people: People, frames: number[], track: string | undefined): ClipTags {
  const { numbers, seconds, labelOf } = people;
  const labels = labelOf && frames.map((frame) => labelOf(frame, track));
  const timeline = {
    numbers:
      numbers || frames.length < people.recording.frames ? frames.map((frame) => numbers?.[frame] ?? frame) : undefined,
    seconds: seconds && frames.map((frame) => seconds[frame]),
    labels,
  };
  if (!labels) return { ...tags, timeline };
  const classes = new Set([...new Set(labels)].map(classKey));
  return { ...tags, timeline, label: (classes.size === 1 && labels[0]) || null };
}

/** Footage of nobody is footage in which nothing happened, and its time counts. */
function emptyRoom(recording: Recording): CleanClip {
  return { ...joinTracks([new Map()], recording), recordedFrames: recording.frames };
}

export function addPeople(tags: ClipTags, people: People, { collector, options }: Receiver): void {
  const { recording, bodies, room = DEFAULT_MAX_PERSONS } = people;
  const { whole, together, maxPersons = room } = options;
  const apart = whole && !together && !people.inseparable;
  const followed = (frames: PoseValues[][]) =>
    detectedTracks(frames, recording).map((track, at): [string, PoseTrack] => [String(at + 1), track]);
  const tracks = apart ? [...(Array.isArray(bodies) ? followed(bodies) : bodies)] : [];
  if (tracks.length < 2) {
    const clip = Array.isArray(bodies)
      ? clipOfDetections(bodies, recording, maxPersons)
      : clipOfTracks([...bodies.values()], recording, maxPersons, 'given');
    const all = Array.from({ length: whole ? recording.frames : 0 }, (_, frame) => frame);
    const track = (!Array.isArray(bodies) && tracks[0]?.[0]) || tags.track;
    const isEmptyRoom = whole && people.seconds && clip.recordedFrames === 0;
    collector.addVisible(
      whole ? timed({ ...tags, track }, people, all, undefined) : tags,
      isEmptyRoom ? emptyRoom(recording) : clip,
    );
    return;
  }
  for (const [track, poses] of tracks) {
    const own = new Map([...poses.values()].map((pose, frame) => [frame, pose]));
    const clip = clipOfTracks([own], { ...recording, frames: own.size }, 1, 'given');
    const named = { ...tags, id: `${tags.id}#${track}`, recording: tags.id, track };
    collector.addVisible(timed(named, people, [...poses.keys()], track), clip);
  }
}
