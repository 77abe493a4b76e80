import { range } from '../../../common/arrays.js';

/** Values of (channels, frames, joints, persons) as [person][frame][joint][value]. */
export function nested({ channels, frames, joints, persons }, values) {
  const at = (channel, frame, joint, person) => ((channel * frames + frame) * joints + joint) * persons + person;
  return range(persons).map((person) =>
    range(frames).map((frame) =>
      range(joints).map((joint) => range(channels).map((channel) => values[at(channel, frame, joint, person)])),
    ),
  );
}
