/** A jointed figure on the 25 joints of `ntu-25`, and the actions that it performs. In metres; y is up and it faces z. */

type Point = [x: number, y: number, z: number];

/** In radians: from hanging down towards the front, towards its own side, and the bend of the elbow or knee. */
export type Limb = [forward: number, outward: number, bend: number];

/** Of each pair, the limb that leads the action comes first. */
export interface Posture {
  arms: [Limb, Limb];
  legs: [Limb, Limb];
  /** The trunk's lean to the front, in radians. */
  lean: number;
  /** The height of the lower foot. */
  lift: number;
}

const RESTING: Limb = [0, 0.1, 0.1];
const both = (limb: Limb): [Limb, Limb] => [limb, limb];

export const STANDING: Posture = { arms: both(RESTING), legs: both(RESTING), lean: 0, lift: 0 };

/**
 * Each maps a beat, which swings between 0 and 1, to a posture. Several actions have the same mean posture and differ
 * only in how they move, which a network without activations cannot see.
 */
export const ACTIONS: Record<string, (beat: number) => Partial<Posture>> = {
  wave: (beat) => ({ arms: [[1.5, 0.9 * beat - 0.1, 0.9], RESTING] }),
  point: () => ({ arms: [[1.5, 0.35, 0.7], RESTING] }),
  punch: (beat) => ({ arms: [[0.6 + beat, 0.2, 1.9 * (1 - beat)], RESTING] }),
  clap: (beat) => ({ arms: both([0.8, 0.7 * beat - 0.35, 0.9]) }),
  march: (beat) => ({
    legs: [
      [beat, 0.1, 1.4 * beat],
      [1 - beat, 0.1, 1.4 * (1 - beat)],
    ],
  }),
  squat: (beat) => ({ legs: both([beat, 0.1, 1.6 * beat]), lean: 0.2 * beat }),
  kick: (beat) => ({ legs: [[1.1 * beat, 0.1, 0.9 * (1 - beat)], RESTING] }),
  jump: (beat) => ({ legs: both([0.6 * (1 - beat), 0.1, 1.1 * (1 - beat)]), lift: 0.3 * beat ** 2 }),
};

export const LYING: Posture = { arms: both([1.2, 0.5, 0.4]), legs: both([-1.4, 0.1, 0.1]), lean: 1.45, lift: 0 };

/** The posture that is `share` of the way from one to another. */
export function between(from: Posture, to: Posture, share: number): Posture {
  const mix = (start: number, end: number) => start + share * (end - start);
  const limb = (start: Limb, end: Limb): Limb => [mix(start[0], end[0]), mix(start[1], end[1]), mix(start[2], end[2])];
  return {
    arms: [limb(from.arms[0], to.arms[0]), limb(from.arms[1], to.arms[1])],
    legs: [limb(from.legs[0], to.legs[0]), limb(from.legs[1], to.legs[1])],
    lean: mix(from.lean, to.lean),
    lift: mix(from.lift, to.lift),
  };
}

function step(from: Point, length: number, forward: number, outward: number): Point {
  const reach = length * Math.cos(outward);
  return [
    from[0] + length * Math.sin(outward),
    from[1] - reach * Math.cos(forward),
    from[2] + reach * Math.sin(forward),
  ];
}

/** `side` is 1 where the right limbs lead and −1 where the left do. `limbs` scales the arms and legs. */
export function jointPositions({ arms, legs, lean, lift }: Posture, side: number, limbs: number): Point[] {
  const base: Point = [0, 0, 0];
  const [middle, chest, neck, head] = [0.28, 0.5, 0.58, 0.72].map((height) => step(base, height, Math.PI - lean, 0));
  const [left, right] = [-1, 1].map((sign) => {
    const [forward, outward, bend] = arms[sign === side ? 0 : 1];
    const shoulder: Point = [0.18 * sign, chest[1], chest[2]];
    const elbow = step(shoulder, 0.28 * limbs, forward, sign * outward);
    const [wrist, hand, thumb, tip] = [0.25, 0.32, 0.34, 0.4].map((length) =>
      step(elbow, length * limbs, forward + bend, sign * outward),
    );
    const [swing, spread, kneeBend] = legs[sign === side ? 0 : 1];
    const hip: Point = [0.09 * sign, 0, 0];
    const knee = step(hip, 0.42 * limbs, swing, sign * spread);
    const ankle = step(knee, 0.4 * limbs, swing - kneeBend, sign * spread);
    const foot = step(ankle, 0.13, swing - kneeBend + 1.3, 0);
    return { arm: [shoulder, elbow, wrist, hand], leg: [hip, knee, ankle, foot], fingers: [tip, thumb] };
  });
  const trunk = [base, middle, neck, head];
  const points = [
    ...trunk,
    ...left.arm,
    ...right.arm,
    ...left.leg,
    ...right.leg,
    chest,
    ...left.fingers,
    ...right.fingers,
  ];
  const ground = Math.min(left.leg[3][1], right.leg[3][1]);
  return points.map(([x, y, z]) => [x, y - ground + lift, z]);
}
