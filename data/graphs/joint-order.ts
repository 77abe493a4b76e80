/** Puts named joints into the order in which a model saw them. */
import type { Clip } from '../dataset.js';

/** The clip whose joint `j` is this one's joint `order[j]`. */
export function reorderJoints(clip: Clip, order: readonly number[]): Clip {
  if (order.every((joint, place) => joint === place)) return clip;
  const { channels, frames, joints, persons } = clip;
  const values = new Float32Array(clip.values.length);
  let written = 0;
  for (let start = 0; start < values.length; start += joints * persons) {
    for (const joint of order) {
      for (let person = 0; person < persons; person++)
        values[written++] = clip.values[start + joint * persons + person];
    }
  }
  return { channels, frames, joints, persons, values };
}

/** Where each of `wanted` lies among `names`, if they are the same names. */
export function placesOf(wanted: readonly string[], names: readonly string[]): number[] | undefined {
  const places = wanted.map((name) => names.indexOf(name));
  return wanted.length === names.length && !places.includes(-1) ? places : undefined;
}

/** `trained` is the model's list of joint names. A model that has no list was trained on joints as files list them. */
export function inTrainedOrder(clip: Clip, trained: readonly string[] | undefined): Clip {
  const order = clip.naming && placesOf(trained ?? clip.naming.listed, clip.naming.names);
  return order ? reorderJoints(clip, order) : clip;
}
