import { expect, test } from 'vitest';
import { maxDifference } from '../common/arrays.js';
import { forward } from './forward.js';
import { loadReference } from './testing/reference.js';

test.for(['residual', 'pruned-odd', 'nw-ucla-32', 'stgcn3-64'])('%s gives the logits of PyTorch', (name, context) => {
  const { model, inputs, logits } = loadReference(name, context);
  // The paper's network takes seconds for each clip.
  for (const [clip, input] of inputs.slice(0, name === 'stgcn3-64' ? 1 : 8).entries()) {
    expect(maxDifference(forward(model, input), logits[clip])).toBeLessThan(1e-4);
  }
});
