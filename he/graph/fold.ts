/** From a model to affine layers with one multiplication between them. */
import { maxAbs, sum } from '../../common/arrays.js';
import { PlanError } from '../../common/errors.js';
import { bodyCount } from '../../data/prepare/preprocess.js';
import { activationKinds, blockShapes } from '../../model/architecture.js';
import { inputSpec, type Model } from '../../model/model.js';
import { normAffine } from '../../model/weights.js';
import { type Carried, foldActivations, identity, normalisedMoments } from './distributions.js';
import { foldClassifier, foldSpatial, foldTemporal } from './layers.js';
import type { Classifier, FoldedNetwork, Layer, Moments, Probed } from './network.js';

/** The limit on logits, as a multiple of the largest seen in training, or of the estimated size of a typical one. */
const LIMIT_OVER_LARGEST = 64;
const LIMIT_OVER_TYPICAL = 256;
const MIN_LIMIT = 1024;

/** `known` is the outcome of an earlier fold's probe, which saves running it again. */
export function foldModel(model: Model, known?: Probed): FoldedNetwork {
  refuseRelu(model);
  const { inputChannels: channels, frames, joints, classes } = model.architecture;
  const persons = bodyCount(inputSpec(model));
  const { gain, offset } = normAffine(model.weights, 'data_bn');
  const inputMoments = normalisedMoments(model.weights, channels, joints);
  const { activations, probed } = foldActivations(model, inputMoments, known);
  const tensors: Carried[] = [{ after: identity(channels), moments: inputMoments }, ...activations];
  const layers = blockShapes(model.architecture).flatMap((block): Layer[] => {
    const input = tensors[2 * block.index];
    const [first, second] = activations.slice(2 * block.index);
    return [foldSpatial(model, block, input, first), foldTemporal(model, block, input, first, second)];
  });
  const carried = tensors[layers.length];
  const positions = layers[layers.length - 1].frames * joints * persons;
  const classifier = foldClassifier(model, carried.after, positions);
  const typical = positions * typicalShare(classifier, carried.moments);
  const limit = model.ranges
    ? LIMIT_OVER_LARGEST * Math.min(model.ranges.logits, 16 * typical)
    : LIMIT_OVER_TYPICAL * typical;
  return {
    channels,
    frames,
    joints,
    persons,
    classes,
    inputMoments,
    probed,
    rangesKnown: model.ranges !== null,
    layers,
    normalisation: { gain: Array.from(gain), offset: Array.from(offset) },
    classifier,
    // A power of two tells a client little about the weights.
    logitLimit: 2 ** Math.ceil(Math.log2(Math.max(MIN_LIMIT, limit + maxAbs(classifier.bias)))),
  };
}

/** The root mean square of what one position adds to a logit. */
function typicalShare({ weights, bias, channels, parts, jointSets }: Classifier, { energy }: Moments): number {
  const sets = parts * jointSets;
  const total = sum(weights.map((value, at) => value ** 2 * energy[Math.floor(at / sets) % channels]));
  return Math.sqrt(total / (bias.length * sets));
}

function refuseRelu({ architecture }: Model): void {
  const count = activationKinds(architecture).filter((kind) => kind === 'relu').length;
  if (count === 0) return;
  throw new PlanError(
    `the model has ${count} ReLU activation${count === 1 ? '' : 's'}, and CKKS evaluates only polynomials. ` +
      'Fine-tune it with polynomial activations: cryptogcn train --init MODEL --data DATA --config CONFIG --out DIR',
  );
}
