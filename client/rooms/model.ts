/** Whether a served model can watch rooms, and whether another can take over its windows. */
import { InputError } from '../../common/errors.js';
import { ASSUMED_FPS, tickSeconds } from '../../data/windows/schema.js';
import { canonicalJson } from '../../protocol/files/ids.js';
import { windowingFor } from '../stream.js';
import type { Classifier } from '../stream-passes.js';
import type { RoomModel } from './room.js';

const FALL = /fall|fell/i;
const NO_FALL = /^no[nt]?[\W_]*(a[\W_])?fall/i;

export interface ModelChoices {
  /** The probability from which a window raises an alarm. By default the model's. */
  threshold?: number;
  /** The classes that raise one. By default those named like a fall, or else the model's only event. */
  alarms?: readonly string[];
  /** The cameras' rate. It sets the beat of a model whose windows are counted in rows. */
  fps?: number;
}

export function roomModelOf({ input, classNames }: Classifier, { threshold, fps, ...chosen }: ModelChoices): RoomModel {
  if (!input.preprocessing?.window) {
    throw new InputError('the served model learnt from cut clips; rooms need a model of windows, such as "falls"');
  }
  const windowing = windowingFor(input, { threshold });
  const events = classNames.filter((name) => name !== windowing.background);
  const falls = events.filter((name) => FALL.test(name) && !NO_FALL.test(name));
  const { alarms = falls.length === 0 && events.length === 1 ? events : falls } = chosen;
  if (alarms.length === 0 || alarms.some((name) => !events.includes(name))) {
    const wanted = alarms.length > 0 ? alarms.join(', ') : 'a fall';
    throw new InputError(`the served model has no event for ${wanted}; its events are ${events.join(', ')}`);
  }
  const frameSeconds = tickSeconds(windowing) ?? 1 / (fps ?? windowing.fps ?? ASSUMED_FPS);
  return { input, classNames, windowing, alarms, beatMs: 1000 * windowing.hop * frameSeconds };
}

/** Whether windows that were cut for one model serve the other, as they do after it was trained anew. */
export function cutAlike(one: RoomModel, other: RoomModel): boolean {
  const [left, right] = [one, other].map(({ input, classNames, windowing }) => {
    const { coordinates, confidence, jointNames } = input.preprocessing ?? {};
    const { frames, hop, seconds, padded, background, threshold } = windowing;
    const body = [input.joints, input.persons, coordinates, confidence, jointNames];
    return canonicalJson([body, classNames, frames, hop, seconds, padded, background, threshold === undefined]);
  });
  return left === right;
}
