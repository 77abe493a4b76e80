/**
 * Folding leaves only layers, the cores of activations and the classifier, each of which costs a multiplication. An
 * affine map goes into the layer before it, a shortcut into its temporal convolution, and an activation's own maps into
 * the layers on both sides. Layouts take folded networks.
 */

import { memoize } from '../../../common/memoize.js';
import { Network } from '../network.js';
import type { Node } from '../node.js';
import { Activation } from '../operations/activation.js';
import { Add } from '../operations/add.js';
import type { ChannelMap } from '../operations/affine.js';
import { AffineMap, identityMap } from '../operations/affine.js';
import { NetworkInput } from '../operations/input.js';
import type { Carried } from '../operations/layer.js';
import { LinearLayer } from '../operations/layer.js';
import { TemporalConvolution } from '../operations/temporal-convolution.js';

export function fold(network: Network): Network {
  const carried = memoize((node: Node): Carried => {
    if (node instanceof Activation) {
      const { before, core, after } = node.standardise();
      return { node: core(mapped(node.input, before)), map: after };
    }
    const map = identityMap(node.channels);
    return { node: node instanceof NetworkInput ? node : mapped(node, map), map };
  });

  /** A layer that gives `map` of the node's value. */
  const mapped = (node: Node, map: ChannelMap): LinearLayer => {
    if (node instanceof AffineMap) return mapped(node.input, node.followedBy(map));
    if (node instanceof LinearLayer) return node.fold(node.inputs.map(carried), map);
    if (node instanceof Add) {
      const branch = mapped(node.input, map);
      const shortcut = mapped(node.inputs[1], { ...identityMap(node.channels), gain: map.gain });
      if (branch instanceof TemporalConvolution && shortcut instanceof TemporalConvolution)
        return branch.plus(shortcut);
    }
    throw new RangeError(`${node.name}: expected a layer to fold into, got ${node.describe()}`);
  };

  return new Network(network.classifier.fold(carried(network.classifier.input)));
}
