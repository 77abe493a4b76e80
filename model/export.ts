/** A model's weights as a state dict that PyTorch's ST-GCN loads with `strict=True`. */
import { formatVersionOf, type Model } from './model.js';
import { encodeSafetensors } from './safetensors.js';

/** The metadata key of the model's description, from which `import` needs no other file. */
export const EXPORT_KEY = 'cryptogcn.export';
export const EXPORT_FORMAT_VERSION = 2;

export function exportWeights({ weights, architecture, graph, preprocessing, classNames }: Model): Uint8Array {
  const counters = [...weights.keys()]
    .filter((name) => name.endsWith('.running_mean'))
    .map((name) => name.replace(/running_mean$/, 'num_batches_tracked'));
  const formatVersion = formatVersionOf({ architecture, preprocessing });
  const description = { formatVersion, architecture, graph, preprocessing, classNames };
  return encodeSafetensors(weights, { format: 'pt', [EXPORT_KEY]: JSON.stringify(description) }, counters);
}
