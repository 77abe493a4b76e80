/** The input channels that a client computes from a pose, in the clear. They cost the server almost nothing. */
import { z } from 'zod';
import { facingRotation, type Landmarks, type Pose, transform } from './pose.js';

/**
 * position: the joint itself. relative: from the centre joint of its own person and frame. bone: the unit vector from
 * its parent. velocity: to the next frame. confidence: the detector's, in one channel. aligned: as relative, along the
 * axes of the first person's trunk, averaged over the clip.
 */
export const featureSchema = z.enum(['position', 'relative', 'bone', 'velocity', 'confidence', 'aligned']);

export type Feature = z.infer<typeof featureSchema>;

export interface FeatureLayout {
  features: Feature[];
  coordinates: number;
  centre: number;
  /** Each joint's neighbour towards the centre. */
  parents: number[];
  /** Without it, `aligned` is `relative`. */
  trunk?: Landmarks;
}

export function channelCount({ features, coordinates }: FeatureLayout): number {
  return features.reduce((total, feature) => total + (feature === 'confidence' ? 1 : coordinates), 0);
}

/** (channels, frames, joints, persons). A feature that needs an unseen joint is zero. */
export function computeFeatures(pose: Pose, layout: FeatureLayout): Float32Array {
  const { frames, joints, persons, width, coordinates, seen } = pose;
  const channelSize = frames * joints * persons;
  const frameSize = joints * persons * width;
  const values = new Float32Array(channelCount(layout) * channelSize);
  let first = 0;
  for (const feature of layout.features) {
    const { points } = feature === 'aligned' ? alignedPose(pose, layout.trunk) : pose;
    const centred = feature === 'relative' || feature === 'aligned';
    const axes = feature === 'confidence' ? 1 : coordinates;
    const absolute = feature === 'position' || feature === 'confidence';
    for (let slot = 0; slot < seen.length; slot++) {
      const [joint, person] = [slot % joints, Math.floor(slot / joints)];
      const base = centred ? layout.centre : feature === 'bone' ? layout.parents[joint] : joint;
      if (!seen[slot] || !seen[person * joints + base]) continue;
      for (let frame = 0; frame < frames; frame++) {
        const later = feature === 'velocity' ? Math.min(frame + 1, frames - 1) : frame;
        const head = later * frameSize + slot * width + (feature === 'confidence' ? coordinates : 0);
        const tail = frame * frameSize + (person * joints + base) * width;
        const to = first + (frame * joints + joint) * persons + person;
        let squares = 0;
        for (let axis = 0; axis < axes; axis++) {
          const value = points[head + axis] - (absolute ? 0 : points[tail + axis]);
          values[to + axis * channelSize] = value;
          squares += value * value;
        }
        if (feature !== 'bone' || squares === 0) continue;
        for (let axis = 0; axis < axes; axis++) values[to + axis * channelSize] /= Math.sqrt(squares);
      }
    }
    first += axes * channelSize;
  }
  return values;
}

function alignedPose(pose: Pose, trunk: Landmarks | undefined): Pose {
  const matrix = trunk && facingRotation(pose, trunk, pose.frames);
  if (!matrix) return pose;
  const turned = { ...pose, points: pose.points.slice() };
  transform(turned, { matrix, scale: 1 });
  return turned;
}
