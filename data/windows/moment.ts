/**
 * Finds when the event happens in a clip that has one label. Windows with that moment near their middle show the event.
 * Those that end before it or begin after it are background, and those between are left out:
 *
 *     where in a window the moment lies   0% ..... 35% ======== 75% ..... 100%
 *                                      background      event      background
 */
import { argMax, range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Clip } from '../dataset.js';
import { pickJoints } from '../prepare/other-skeleton.js';
import { poseOf } from '../prepare/pose.js';
import { filledClip } from './frames.js';
import { median, type Stretch } from './retime.js';
import type { MomentKind } from './schema.js';

const EVENT = { from: 0.35, to: 0.75 };
const LEFT_OUT = { from: 0.1, to: 0.95 };

/** Movement is measured over this share of a window. */
const REACH = 0.27;

const UPPER_BODY = ['nose', 'leftshoulder', 'rightshoulder'];

export interface Moment {
  /** A frame of the stretch. */
  frame: number;
  /** How far the body moves then, in the data's unit. */
  distance: number;
}

/** `size` is the frames of a window. Undefined where the stretch shows nobody. */
export function momentOf(stretch: Stretch, kind: MomentKind, size: number, source: string): Moment | undefined {
  if (!stretch.shown.includes(true)) return undefined;
  const frames = stretch.shown.length;
  const clip = filledClip(stretch.read(0, frames), 0, frames);
  const body = kind === 'drop' ? pickJoints(clip, UPPER_BODY, { coordinates: 2, confidence: false }) : clip;
  if (!body) {
    throw new InputError(
      `${source}: a drop is measured at the head and shoulders, which these joints do not name; give --graph, or --moment motion`,
    );
  }
  const points = steadyPoints(body);
  const half = Math.max(1, Math.round((REACH * (size - 1)) / 2));
  const distances = range(frames).map((frame) => {
    const [before, after] = [points[Math.max(0, frame - half)], points[Math.min(frames - 1, frame + half)]];
    const moves = after.map(([x, y], joint) => [x - before[joint][0], y - before[joint][1]]);
    return sum(moves.map(([x, y]) => (kind === 'drop' ? y : Math.hypot(x, y)))) / moves.length;
  });
  const frame = argMax(distances);
  return { frame, distance: distances[frame] };
}

/** [frame][joint][x, y] of the first person, each the median of three frames, so that one wrong pose is no movement. */
function steadyPoints(clip: Clip): number[][][] {
  const { frames, joints, points } = poseOf(clip, 1, 2, 2);
  const at = (frame: number, value: number) => points[Math.max(0, Math.min(frames - 1, frame)) * 2 * joints + value];
  return range(clip.frames).map((frame) =>
    range(joints).map((joint) =>
      range(2).map((axis) => median([-1, 0, 1].map((shift) => at(frame + shift, 2 * joint + axis))) ?? 0),
    ),
  );
}

/** What a window shows of a moment that lies at its frame `frame`, which may be outside it. */
export function sightOf(frame: number, size: number): 'event' | 'background' | 'unclear' {
  const within = ({ from, to }: typeof EVENT) => frame >= from * (size - 1) && frame <= to * (size - 1);
  return within(EVENT) ? 'event' : within(LEFT_OUT) ? 'unclear' : 'background';
}
