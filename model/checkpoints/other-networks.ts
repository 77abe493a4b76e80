/** Networks that a checkpoint may hold in place of an ST-GCN, told by their tensors, and what of each cannot be taken. */
import { InputError } from '../../common/errors.js';
import type { Weights } from '../weights.js';

/** A telling key, the network, and its layers that this one lacks. The first row that matches counts. */
const NETWORKS: [RegExp, string, string][] = [
  [/\bconvs\.\d+\.conv4\./, 'CTR-GCN', 'an adjacency that it computes from each clip through tanh'],
  [/\bconv_[abd]\.\d+\./, '2s-AGCN or AAGCN', 'an adjacency that it computes from each clip by attention'],
  [/\bgcn\.pre\.0\./, 'DG-STGCN', 'an adjacency that it computes from each clip'],
  [/\bgcn3d\d/, 'MS-G3D', 'graph convolutions across windows of frames, and multi-scale temporal branches'],
  [/\b(Feature_Mask|shift_in)\b/, 'Shift-GCN', 'learned shifts in place of convolutions'],
  [/\btcn\.branches\./, 'ST-GCN++', 'multi-scale temporal branches, with dilation and max pooling'],
  [/\b(qkv|in_proj_weight|self_attn)\b/, 'a transformer', 'attention'],
  [/\bweight_ih_l0\b/, 'an LSTM or a GRU', 'recurrent gates'],
];

/** Throws where the tensors are those of a network that is known and is not an ST-GCN. */
export function refuseOtherNetwork(tensors: Weights, source: string): void {
  for (const [pattern, name, layers] of NETWORKS) {
    const key = [...tensors.keys()].find((one) => pattern.test(one));
    if (key) throw cannotTake(source, `holds ${name}, to judge by ${key}`, layers);
  }
  const volume = [...tensors].find(([, { shape }]) => shape.length === 5);
  if (volume) {
    throw cannotTake(source, `holds a 3D CNN such as PoseC3D, to judge by ${volume[0]}`, 'convolutions over images');
  }
}

export function cannotTake(source: string, finding: string, layers: string): InputError {
  return new InputError(
    `${source}: ${finding}. The ST-GCN here has no place for ${layers}, so these weights cannot be taken. ` +
      'Train a model on the same clips with "cryptogcn train"',
  );
}
