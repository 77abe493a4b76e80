/** The front end for ST-GCNs: the blocks of model/architecture.ts as a network. */

import { range } from '../../../common/arrays.js';
import { PlanError } from '../../../common/errors.js';
import { bodyCount } from '../../../data/prepare/preprocess.js';
import type { ActivationKind, BlockShape } from '../../../model/architecture.js';
import { activationKinds, blockShapes, headShape } from '../../../model/architecture.js';
import type { Model } from '../../../model/model.js';
import { inputSpec } from '../../../model/model.js';
import {
  activationCoefficients,
  blockAdjacency,
  blockKeys,
  normAffine,
  temporalFilters,
  weight,
} from '../../../model/weights.js';
import { Filters } from '../../graph/filters.js';
import { exactly, weighted } from '../../graph/interval.js';
import { Network } from '../../graph/network.js';
import type { Node } from '../../graph/node.js';
import type { Distribution } from '../../graph/operations/activation.js';
import { Activation } from '../../graph/operations/activation.js';
import { Add } from '../../graph/operations/add.js';
import { AffineMap, identityMap } from '../../graph/operations/affine.js';
import { LinearClassifier } from '../../graph/operations/classifier.js';
import { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import { NetworkInput } from '../../graph/operations/input.js';
import { Quadratic } from '../../graph/operations/quadratic.js';
import { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { NetworkSource, Probed } from '../source.js';
import { hiddenDistribution, normalisedMoments, outputDistribution } from './distributions.js';
import { checkDistributions } from './probe.js';

/** One of a model's activations. `key` is the prefix of its weights. */
export interface ActivationSite {
  model: Model;
  key: string;
  name: string;
  input: Node;
  distribution: Distribution;
}

type Activations = Partial<Record<ActivationKind, (site: ActivationSite) => Activation>>;

/** The operation for each kind of activation that can be encrypted. A pruned one still standardises its value. */
export const ACTIVATIONS: Activations = {
  polynomial: ({ model, key, name, input, distribution }) =>
    new Quadratic(name, input, activationCoefficients(model.weights, key, input.channels), distribution),
  pruned({ name, input, distribution }) {
    const { gain, offset } = identityMap(input.channels);
    return new Quadratic(name, input, { a: offset, b: gain, c: offset }, distribution);
  },
};

/** `probed` is the outcome of an earlier probe, which saves running it again. */
export function stGcn(
  model: Model,
  { probed: known, activations = ACTIVATIONS }: { probed?: Probed; activations?: Activations } = {},
): NetworkSource {
  const believed = translate(model, activations, (_, claimed) => claimed);
  const claimed = believed.all(Activation).map(({ distribution }) => distribution);
  // A model with ranges has been trained, so its batch norms can be believed.
  const probed = known === undefined && !model.ranges ? checkDistributions(model, claimed) : (known ?? null);
  const corrected = (index: number) => ({
    ...claimed[index],
    variance: claimed[index].variance.map((value, channel) => probed?.[index]?.[channel] ?? value),
  });
  const { gain, offset } = normAffine(model.weights, 'data_bn');
  const normalisation = { gain: Array.from(gain), offset: Array.from(offset) };
  return {
    network: probed ? translate(model, activations, corrected) : believed,
    client: { input: inputSpec(model), normalisation, classNames: model.classNames },
    probed,
  };
}

function translate(
  model: Model,
  activations: Activations,
  distributionOf: (index: number, claimed: Distribution) => Distribution,
): Network {
  const { architecture, weights, ranges } = model;
  let value: Node = inputOf(model);
  for (const block of blockShapes(architecture)) {
    const keys = blockKeys(block.index);
    const named = (text: string) => `block ${block.index + 1} ${text}`;
    const activate = (position: number, name: string, input: Node, claimed: Distribution) => {
      const index = 2 * block.index + position;
      const make = activations[block.activations[position]] ?? refuseRelu(model);
      const distribution = distributionOf(index, { ...claimed, largest: ranges?.activations[index] });
      return make({ model, key: keys.activations[position], name: named(`${name} activation`), input, distribution });
    };
    const convolve = (name: string, input: Node, filters: ArrayLike<number>, prefix: string, norm: string) => {
      const bias = weight(weights, `${prefix}.bias`);
      const taps = filters.length / (block.channels * input.channels);
      // PyTorch's order is (outputs, inputs, taps).
      const own = Filters.from(filters, [block.channels, taps, input.channels], [input.channels * taps, 1, taps]);
      const layer = new TemporalConvolution(named(name), input, own, block.stride, (channel) => bias[channel]);
      return new AffineMap(named(`${name} batch norm`), layer, normAffine(weights, norm));
    };

    const spatial = new AffineMap(
      named('spatial batch norm'),
      graphConvolution(model, block, named('spatial'), value),
      {
        ...normAffine(weights, keys.graphNorm),
        ...(block.jointBias && { jointOffset: Float64Array.from(weight(weights, keys.jointBias)) }),
      },
    );
    const hidden = activate(0, 'spatial', spatial, hiddenDistribution(model, block));
    const filters = temporalFilters(weights, block);
    let output: Node = convolve('temporal', hidden, filters, keys.temporalConvolution, keys.temporalNorm);
    if (block.shortcut !== 'none') {
      const { shortcutConvolution: prefix, shortcutNorm } = keys;
      const shortcut =
        block.shortcut === 'identity'
          ? new TemporalConvolution(named('shortcut'), value, Filters.identity(block.channels), 1, () => 0)
          : convolve('shortcut', value, weight(weights, `${prefix}.weight`), prefix, shortcutNorm);
      output = new Add(named('residual'), output, shortcut);
    }
    value = activate(1, 'temporal', output, outputDistribution(weights, block, value));
  }
  const { parts, jointSets } = headShape(architecture);
  const { positions } = value;
  return new Network(
    new LinearClassifier(value, {
      parts,
      jointSets,
      weights: Float64Array.from(weight(weights, 'fcn.weight'), (own) => own / positions),
      bias: Float64Array.from(weight(weights, 'fcn.bias')),
      largest: ranges?.logits,
    }),
  );
}

/** After the input batch norm, which the client applies. The clamp comes before that. */
function inputOf(model: Model): NetworkInput {
  const { inputChannels: channels, frames, joints } = model.architecture;
  const { gain, offset } = normAffine(model.weights, 'data_bn');
  const bounds = model.preprocessing?.bounds;
  const clamp =
    bounds &&
    range(channels).map((channel) =>
      range(joints).map((joint) => {
        const [at, feature] = [channel * joints + joint, joint * channels + channel];
        return weighted(exactly(offset[feature]), [gain[feature]], () => ({
          low: bounds.low[at],
          high: bounds.high[at],
        }));
      }),
    );
  const type = { channels, frames, joints, persons: bodyCount(inputSpec(model)) };
  return new NetworkInput(type, normalisedMoments(model.weights, channels, joints), clamp);
}

/** The model's bias comes before the adjacency, so it reaches a joint in proportion to its inflow. */
function graphConvolution({ architecture, weights }: Model, block: BlockShape, name: string, input: Node): Node {
  const { joints, partitions } = architecture;
  const { channels, inputChannels } = block;
  const prefix = blockKeys(block.index).graphConvolution;
  const [given, biases] = ['weight', 'bias'].map((own) => weight(weights, `${prefix}.${own}`));
  // The model has (partitions, outputs, inputs).
  const filters = Filters.from(
    given,
    [channels, partitions, inputChannels],
    [inputChannels, channels * inputChannels, 1],
  );
  const adjacency = blockAdjacency(weights, block.index);
  const bias = new Float64Array(channels * joints);
  adjacency.forEach((entry, at) => {
    const first = Math.floor(at / joints ** 2) * channels;
    for (let own = 0; entry !== 0 && own < channels; own++)
      bias[own * joints + (at % joints)] += entry * biases[first + own];
  });
  return new GraphConvolution(name, input, adjacency, filters, bias);
}

function refuseRelu({ architecture }: Model): never {
  const count = activationKinds(architecture).filter((kind) => kind === 'relu').length;
  throw new PlanError(
    `the model has ${count} ReLU activation${count === 1 ? '' : 's'}, and CKKS evaluates only polynomials. ` +
      'Fine-tune it with polynomial activations: cryptogcn train --init MODEL --data DATA --config CONFIG --out DIR',
  );
}
