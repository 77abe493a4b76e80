/** Clips as a program has them: nested arrays of numbers. */
import { InputError } from '../common/errors.js';
import type { Clip } from '../data/dataset.js';
import { type InputSpec, prepareClip } from '../data/prepare/preprocess.js';

/** [frame][joint][value]. A joint that is not seen is all zeros or null, and so is a frame that shows nobody. */
export type Frames = readonly (readonly (ArrayLike<number | null> | null)[] | null)[];

/** One person's frames, several persons' frames, or a clip as a data set reads it. */
export type GivenClip = Frames | readonly Frames[] | Clip;

const SHAPES = '[frame][joint][value] or [person][frame][joint][value]';

/** The model's input. `place` names the clip in errors. */
export function prepareGiven(given: GivenClip, spec: InputSpec, place: string): Float32Array {
  const clip = isRead(given) ? given : clipOfArrays(given, spec, place);
  try {
    return prepareClip(clip, spec);
  } catch (cause) {
    throw cause instanceof InputError ? new InputError(`${place}: ${cause.message}`, { cause }) : cause;
  }
}

function isRead(given: unknown): given is Clip {
  return typeof given === 'object' && given !== null && 'joints' in given && 'values' in given;
}

function isList(value: unknown): value is ArrayLike<unknown> & Iterable<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** The lengths of the lists on the way to the first value that is there. */
function shapeOf(value: unknown, depth = 0): number[] | undefined {
  if (!isList(value) || depth > 4) return value === null || value === undefined ? undefined : [];
  for (const item of value) {
    const inner = shapeOf(item, depth + 1);
    if (inner) return [value.length, ...inner];
  }
  return undefined;
}

function clipOfArrays(given: unknown, spec: InputSpec, place: string): Clip {
  const shape = shapeOf(given);
  if (shape?.length !== 3 && shape?.length !== 4) {
    const got = shape ? (shape.length > 0 ? `the shape [${shape.join('][')}]` : typeof given) : 'no values';
    throw new InputError(`${place}: expected ${SHAPES}, got ${got}`);
  }
  const [frames, joints, channels] = shape.slice(-3);
  const people = shape.length === 4 && isList(given) ? [...given] : [given];
  // Without preprocessing, nothing else would fill up the persons that are absent.
  const persons = Math.max(people.length, spec.preprocessing ? 1 : spec.persons);
  const values = new Float32Array(channels * frames * joints * persons);
  for (const [person, body] of people.entries()) {
    const fault = (path: number[], expected: string, got: unknown) => {
      const indices = (shape.length === 4 ? [person, ...path] : path).map((index) => `[${index}]`).join('');
      return new InputError(`${place}${indices}: expected ${expected}, got ${isList(got) ? got.length : typeof got}`);
    };
    const items = (list: unknown, length: number, noun: string, path: number[]) => {
      if (list === null || list === undefined) return [];
      if (!isList(list) || list.length !== length) throw fault(path, `${length} ${noun}, as before`, list);
      return [...list].entries();
    };
    for (const [frame, points] of items(body, frames, 'frames', [])) {
      for (const [joint, point] of items(points, joints, 'joints', [frame])) {
        for (const [channel, value] of items(point, channels, 'values', [frame, joint])) {
          if (value !== null && typeof value !== 'number') throw fault([frame, joint, channel], 'a number', value);
          values[((channel * frames + frame) * joints + joint) * persons + person] = value ?? 0;
        }
      }
    }
  }
  return { channels, frames, joints, persons, values };
}
