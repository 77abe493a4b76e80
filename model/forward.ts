/** The network in evaluation mode, in float64, layer by layer as it is defined. Everything else is tested against it. */
import { bodyCount } from '../data/prepare/preprocess.js';
import { type BlockShape, blockShapes, headShape, partOf } from './architecture.js';
import { inputSpec, type Model } from './model.js';
import {
  type Affine,
  activationCoefficients,
  blockAdjacency,
  blockKeys,
  normAffine,
  type Weights,
  weight,
} from './weights.js';

/** One body's features: for each channel, (frames, joints). */
type Planes = Float64Array[];

/** Sees the input of activation `index`, as one array for each channel. */
export type ActivationObserver = (index: number, channels: readonly Float64Array[]) => void;

/** `input` is (channels, frames, joints, bodies), where a body is a person in one view. Returns the logits. */
export function forward(model: Model, input: Float32Array, observe?: ActivationObserver): number[] {
  const { architecture, weights } = model;
  const { inputChannels, frames, joints } = architecture;
  const bodies = bodyCount(inputSpec(model));
  const expected = inputChannels * frames * joints * bodies;
  if (input.length !== expected) throw new RangeError(`expected ${expected} input values, got ${input.length}`);
  const blocks = blockShapes(architecture);
  const head = headShape(architecture);
  // (channels, parts, joint sets), as one class's weights are.
  const pooled = new Float64Array(head.channels * head.parts * head.jointSets);
  for (let body = 0; body < bodies; body++) {
    let planes = normalisedBody(model, input, body, bodies);
    for (const block of blocks) planes = runBlock(model, block, planes, observe);
    planes.forEach((plane, channel) => {
      for (let frame = 0; frame < head.frames; frame++) {
        const first = (channel * head.parts + partOf(head, frame)) * head.jointSets;
        for (let joint = 0; joint < joints; joint++) {
          pooled[first + (joint % head.jointSets)] += plane[frame * joints + joint] / (plane.length * bodies);
        }
      }
    });
  }
  const classifier = weight(weights, 'fcn.weight');
  return Array.from(weight(weights, 'fcn.bias'), (bias, label) =>
    pooled.reduce((total, value, place) => total + value * classifier[label * pooled.length + place], bias),
  );
}

function normalisedBody({ architecture, weights }: Model, input: Float32Array, body: number, bodies: number): Planes {
  const { inputChannels, frames, joints } = architecture;
  const { gain, offset } = normAffine(weights, 'data_bn');
  return Array.from({ length: inputChannels }, (_, channel) =>
    Float64Array.from({ length: frames * joints }, (_, position) => {
      const feature = (position % joints) * inputChannels + channel;
      return gain[feature] * input[(channel * frames * joints + position) * bodies + body] + offset[feature];
    }),
  );
}

function runBlock(model: Model, block: BlockShape, input: Planes, observe?: ActivationObserver): Planes {
  const { weights } = model;
  const { joints } = model.architecture;
  const keys = blockKeys(block.index);
  const activate = (position: number, planes: Planes) => {
    observe?.(2 * block.index + position, planes);
    return activation(weights, block, position, planes);
  };
  const partitioned = convolution(weights, keys.graphConvolution, input, joints, 1);
  const mixed = aggregate(blockAdjacency(weights, block.index), partitioned, block.channels, joints);
  const normalised = normalise(normAffine(weights, keys.graphNorm), mixed);
  const hidden = activate(0, block.jointBias ? addJointBias(weight(weights, keys.jointBias), normalised) : normalised);
  const spread = block.separable ? depthwise(weights, keys.depthwise, hidden, joints, block.stride) : hidden;
  const filtered = convolution(weights, keys.temporalConvolution, spread, joints, block.separable ? 1 : block.stride);
  const output = normalise(normAffine(weights, keys.temporalNorm), filtered);
  if (block.shortcut === 'none') return activate(1, output);
  const shortcut =
    block.shortcut === 'identity'
      ? input
      : normalise(
          normAffine(weights, keys.shortcutNorm),
          convolution(weights, keys.shortcutConvolution, input, joints, block.stride),
        );
  return activate(
    1,
    output.map((plane, channel) => plane.map((value, position) => value + shortcut[channel][position])),
  );
}

/** A convolution over frames with bias and zero padding. */
function convolution(weights: Weights, prefix: string, input: Planes, joints: number, stride: number): Planes {
  const filters = weight(weights, `${prefix}.weight`);
  const biases = weight(weights, `${prefix}.bias`);
  const kernel = filters.length / (biases.length * input.length);
  const inputFrames = input[0].length / joints;
  const frames = Math.ceil(inputFrames / stride);
  const output = Array.from(biases, (bias) => new Float64Array(frames * joints).fill(bias));
  for (let tap = 0; tap < kernel; tap++) {
    const shifted = input.map((plane) => takeFrames(plane, joints, stride, tap - (kernel - 1) / 2));
    output.forEach((plane, channel) => {
      addWeighted(plane, shifted, (source) => filters[(channel * input.length + source) * kernel + tap]);
    });
  }
  return output;
}

/** A filter over frames for each channel, with zero padding and no bias. */
function depthwise(weights: Weights, prefix: string, input: Planes, joints: number, stride: number): Planes {
  const filters = weight(weights, `${prefix}.weight`);
  const kernel = filters.length / input.length;
  return input.map((plane, channel) => {
    const taps = Array.from({ length: kernel }, (_, tap) => takeFrames(plane, joints, stride, tap - (kernel - 1) / 2));
    const output = new Float64Array(taps[0].length);
    addWeighted(output, taps, (tap) => filters[channel * kernel + tap]);
    return output;
  });
}

/** Frames `offset`, `offset + stride` and so on, with zeros for those outside the plane. */
function takeFrames(plane: Float64Array, joints: number, stride: number, offset: number): Float64Array {
  const inputFrames = plane.length / joints;
  const frames = Math.ceil(inputFrames / stride);
  const taken = new Float64Array(frames * joints);
  for (let frame = 0; frame < frames; frame++) {
    const from = frame * stride + offset;
    if (from >= 0 && from < inputFrames) taken.set(plane.subarray(from * joints, (from + 1) * joints), frame * joints);
  }
  return taken;
}

/** `bias` is (channels, joints). */
function addJointBias(bias: Float32Array, planes: Planes): Planes {
  const joints = bias.length / planes.length;
  return planes.map((plane, channel) =>
    plane.map((value, position) => value + bias[channel * joints + (position % joints)]),
  );
}

/** `target += Σ factor(i)·planes[i]`. Four planes a pass is twice as fast as one. */
function addWeighted(target: Float64Array, planes: Planes, factor: (index: number) => number): void {
  const last = planes.length - 1;
  for (let first = 0; first <= last; first += 4) {
    const [p0, p1, p2, p3] = [0, 1, 2, 3].map((step) => planes[Math.min(first + step, last)]);
    const [w0, w1, w2, w3] = [0, 1, 2, 3].map((step) => (first + step <= last ? factor(first + step) : 0));
    for (let at = 0; at < target.length; at++) target[at] += w0 * p0[at] + w1 * p1[at] + w2 * p2[at] + w3 * p3[at];
  }
}

/** `y[c, t, w] = Σ_k Σ_v x[k, c, t, v]·A[k, v, w]`. */
function aggregate(adjacency: Float64Array, input: Planes, channels: number, joints: number): Planes {
  const output = Array.from({ length: channels }, () => new Float64Array(input[0].length));
  adjacency.forEach((factor, entry) => {
    if (factor === 0) return;
    const partition = Math.floor(entry / joints ** 2);
    const from = Math.floor(entry / joints) % joints;
    const to = entry % joints;
    output.forEach((plane, channel) => {
      const source = input[partition * channels + channel];
      for (let row = 0; row < plane.length; row += joints) plane[row + to] += factor * source[row + from];
    });
  });
  return output;
}

function normalise({ gain, offset }: Affine, planes: Planes): Planes {
  return planes.map((plane, channel) => plane.map((value) => gain[channel] * value + offset[channel]));
}

function activation(weights: Weights, block: BlockShape, position: number, planes: Planes): Planes {
  const kind = block.activations[position];
  if (kind === 'pruned') return planes;
  if (kind === 'relu') return planes.map((plane) => plane.map((x) => Math.max(x, 0)));
  const { a, b, c } = activationCoefficients(weights, blockKeys(block.index).activations[position], block.channels);
  return planes.map((plane, channel) => plane.map((x) => (a[channel] * x + b[channel]) * x + c[channel]));
}
