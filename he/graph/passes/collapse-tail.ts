/**
 * Everything after a folded network's last activation is linear, the pooling included, so a logit is a weighted sum of
 * earlier values. This finds the weights by carrying the output's backwards through the layers in between.
 */
import { addMultiple, range } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { Network } from '../network.js';
import type { Node } from '../node.js';
import type { FrameWeights } from '../operations/layer.js';
import { LinearLayer, sharingPlanes } from '../operations/layer.js';
import type { LogitWeights } from '../operations/weighted-sum.js';
import { WeightedSum } from '../operations/weighted-sum.js';

export function collapseTail(network: Network): Network {
  const { nodes, output } = network;
  const last = nodes.findLastIndex((node) => node !== output && !(node instanceof LinearLayer));
  const tail = network.layers.filter((layer) => nodes.indexOf(layer) > last).reverse();
  const isRead = (node: Node) => [output, ...tail].some(({ inputs }) => inputs.includes(node));
  const inputs = nodes
    .slice(0, last + 1)
    .filter(isRead)
    .reverse();

  const logit = (label: number): LogitWeights => {
    const own = output.logit(label);
    const shares = memoize((_: Node): FrameWeights[] => []);
    const totalAt = (node: Node) =>
      sharingPlanes(
        range(node.frames).map((frame) => shares(node).map((weights) => weights[frame])),
        (planes) => planes.reduce((total, plane) => addMultiple(total.slice(), plane, 1)),
      );
    for (const [at, weights] of own.inputs.entries()) shares(output.inputs[at]).push(weights);
    let { bias } = own;
    for (const layer of tail) {
      const weights = totalAt(layer);
      bias += weightedBias(layer, weights);
      for (const [at, transposed] of layer.transpose(weights).entries()) shares(layer.inputs[at]).push(transposed);
    }
    return { inputs: inputs.map(totalAt), bias };
  };
  return new Network(new WeightedSum(inputs, network.classes, logit, output.limit, output.largest));
}

function weightedBias(layer: LinearLayer, weights: FrameWeights): number {
  const { joints, persons } = layer;
  let total = 0;
  for (const [frame, plane] of weights.entries()) {
    for (let at = 0; at < plane.length; at++)
      total += plane[at] * layer.biasAt(Math.floor(at / joints), frame, at % joints);
  }
  return persons * total;
}
