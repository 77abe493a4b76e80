/** Which graph the data supports. Bones are short, and keep their length while the body moves. */
import { range, sum } from '../../common/arrays.js';
import type { Clip } from '../dataset.js';
import { type Graph, middleJoint, parents } from './graph.js';
import { agreesWith } from './named-graph.js';
import { SKELETONS, usualSkeleton } from './skeletons.js';

export const INFERRED = 'inferred';

const FRAMES_OF_A_CLIP = 16;
/** Distances that are measured for one clip, at most. */
const MAX_DISTANCES = 100_000;
/** A pair costs its mean distance plus this many deviations of that distance. */
const DEVIATION_WEIGHT = 4;
/** A skeleton fits if its bones cost at most this much more than those of the cheapest tree. */
const FITTING_COST = 1.5;
/** A skeleton of the same size replaces the usual one if it costs at most this share of it. */
const CLEARLY_CHEAPER = 0.85;
/** Unless its bones cost less than this share of what any pairs do, the data shows no body for a skeleton to fit. */
const BODY_LIKE = 0.7;
/** Bones that cost this much more than the tree's are too long. Bones in a picture shorten as they turn, so cost more. */
const TOO_LONG = { inSpace: 1.7, inPlane: 2.1 };
/** Too long bones refute a graph if they also vary more than the tree's, by this over the root of the frames' count. */
const SURE_DEVIATION = 2;
const REFUTING_FRAMES = 16;

/** Fingers lie nearer to each other than their bones are long, so a hand's cheapest tree runs across them. */
const HAND_ALLOWANCE = 1.4;
const KNUCKLES = [5, 9, 13, 17];

type Bones = [number, number][];

/** Of each pair of joints, over the frames of each clip's first person. */
export class Distances {
  frames = 0;
  private readonly counts: Float64Array;
  private readonly lengths: Float64Array;
  private readonly deviations: Float64Array;

  constructor(
    readonly joints: number,
    private readonly coordinates: number,
    clips: Iterable<Clip>,
  ) {
    [this.counts, this.lengths, this.deviations] = range(3).map(() => new Float64Array(joints * joints));
    for (const clip of clips) this.add(clip);
  }

  private add({ frames, joints, persons, values }: Clip): void {
    const { coordinates } = this;
    // An array's padding is not measured.
    const recorded =
      1 + Math.floor(values.subarray(0, frames * joints * persons).findLastIndex(Boolean) / (joints * persons));
    const count = Math.min(recorded, FRAMES_OF_A_CLIP, Math.ceil((2 * MAX_DISTANCES) / joints ** 2));
    const points = range(joints).map((joint) =>
      range(count).map((step) => {
        const frame = Math.floor((step * recorded) / count);
        const point = range(coordinates).map((axis) => values[((axis * frames + frame) * joints + joint) * persons]);
        return point.some(Boolean) ? point : undefined;
      }),
    );
    if (count > 1) this.frames += count;
    for (let one = 0; one < joints; one++) {
      for (let other = 0; other < one; other++) {
        let [seen, total, squares] = [0, 0, 0];
        for (let step = 0; step < count; step++) {
          const from = points[one][step];
          const to = points[other][step];
          if (!from || !to) continue;
          let square = 0;
          for (let axis = 0; axis < coordinates; axis++) square += (from[axis] - to[axis]) ** 2;
          seen++;
          total += Math.sqrt(square);
          squares += square;
        }
        this.counts[one * joints + other] += seen;
        this.lengths[one * joints + other] += total;
        this.deviations[one * joints + other] += Math.sqrt(Math.max(0, seen * squares - total ** 2));
      }
    }
  }

  /** NaN for joints that are never seen together. */
  private mean(totals: Float64Array, [one, other]: Bones[number]): number {
    const pair = Math.max(one, other) * this.joints + Math.min(one, other);
    return totals[pair] / this.counts[pair];
  }

  private average(totals: Float64Array, bones: Bones): number {
    const means = bones.map((bone) => this.mean(totals, bone)).filter(Number.isFinite);
    return sum(means) / means.length;
  }

  deviation(bones: Bones): number {
    return this.average(this.deviations, bones);
  }

  cost(bones: Bones): number {
    return this.average(this.lengths, bones) + DEVIATION_WEIGHT * this.deviation(bones);
  }

  costOfAny(): number {
    return this.cost(range(this.joints).flatMap((one) => range(one).map((other): Bones[number] => [one, other])));
  }

  /** The tree of least cost, by Prim's method. */
  cheapestTree(): Bones {
    const costOf = (bone: Bones[number]) => {
      const cost = this.mean(this.lengths, bone) + DEVIATION_WEIGHT * this.mean(this.deviations, bone);
      return Number.isNaN(cost) ? Number.MAX_VALUE : cost;
    };
    let outside = range(this.joints)
      .slice(1)
      .map((joint) => ({ joint, from: 0, cost: costOf([0, joint]) }));
    const tree: Bones = [];
    while (outside.length > 0) {
      const next = outside.reduce((best, one) => (one.cost < best.cost ? one : best));
      tree.push([next.from, next.joint]);
      outside = outside.filter((one) => one !== next);
      for (const one of outside) {
        const cost = costOf([next.joint, one.joint]);
        if (cost < one.cost) Object.assign(one, { from: next.joint, cost });
      }
    }
    return tree;
  }
}

function bonesOf(graph: Graph): Bones {
  return parents(graph).flatMap((parent, joint): Bones => (parent === joint ? [] : [[parent, joint]]));
}

/** A body's limbs are chains as fingers are. But a hand's knuckles lie much nearer to each other than to the wrist. */
function hasKnuckles(distances: Distances): boolean {
  const across = distances.cost(KNUCKLES.slice(1).map((knuckle, at) => [KNUCKLES[at], knuckle]));
  return !(across > 0.75 * distances.cost(KNUCKLES.map((knuckle) => [0, knuckle])));
}

export function inferredGraph(distances: Distances): Graph {
  const graph = { name: INFERRED, joints: distances.joints, edges: distances.cheapestTree(), centre: 0 };
  return { ...graph, centre: middleJoint(graph) };
}

export interface GraphChoice {
  graph: Graph;
  /** Why the choice needs a word, if it does, and the graphs that a user might want instead. */
  doubt?: { taken: string; others: string[] };
}

/**
 * The usual skeleton of this many joints, unless another one fits clearly better or the data refutes it. Where joints have
 * `names` of no known skeleton, their number suggests none.
 */
export function chooseGraph(distances: Distances, hasDepth: boolean, names?: string[]): GraphChoice {
  const { joints } = distances;
  const tree = inferredGraph(distances);
  const excess = (graph: Graph) => {
    if (graph.name === 'mediapipe-hand' && !hasKnuckles(distances)) return Number.MAX_VALUE;
    const allowance = /hand|shrec/.test(graph.name) ? HAND_ALLOWANCE : 1;
    return distances.cost(bonesOf(graph)) / distances.cost(tree.edges) / allowance;
  };
  const known = SKELETONS.filter(
    (skeleton) => skeleton.joints === joints && (!names || agreesWith(skeleton.name, names)),
  );
  const usual = known.find(({ name }) => !names && name === usualSkeleton(joints, hasDepth));
  const [best] = known.toSorted((left, right) => excess(left) - excess(right));
  const others = (taken: Graph) => [...known, tree].filter((one) => one !== taken).map(({ name }) => name);
  const choice = (graph: Graph, taken: string) => ({ graph, doubt: { taken, others: others(graph) } });
  const fits =
    best && excess(best) <= FITTING_COST && distances.cost(bonesOf(best)) < BODY_LIKE * distances.costOfAny();
  if (fits && !(usual && excess(best) > CLEARLY_CHEAPER * excess(usual))) {
    return choice(best, `took the graph ${best.name}, whose bones fit its ${joints} joints best`);
  }
  const tooLong = usual && excess(usual) > (hasDepth ? TOO_LONG.inSpace : TOO_LONG.inPlane);
  if (usual && !tooLong) return { graph: usual };
  const sure = 1 + SURE_DEVIATION / Math.sqrt(distances.frames);
  // MediaPipe's depth is too rough to refute its own skeleton.
  const isRough = hasDepth && usual?.name === 'mediapipe-pose';
  const unsteady = usual && distances.deviation(bonesOf(usual)) > sure * distances.deviation(tree.edges);
  const refuted = usual && distances.frames >= REFUTING_FRAMES && (unsteady || excess(usual) === Number.MAX_VALUE);
  if (usual && (isRough || !refuted)) {
    return choice(usual, `took the graph ${usual.name} for its ${joints} joints, though that gives long bones`);
  }
  return choice(
    tree,
    `no built-in graph fits its ${joints} joints, so a tree was inferred from their distances; "inspect --picture" draws it`,
  );
}
