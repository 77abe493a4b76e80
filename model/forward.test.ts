import { expect, test } from 'vitest';
import { maxDifference } from '../common/arrays.js';
import { forward } from './forward.js';
import { loadReference } from './testing/reference.js';

test.for(['residual', 'pruned-odd', 'nw-ucla-32'])('%s gives the logits of PyTorch', (name, context) => {
  const { model, inputs, logits } = loadReference(name, context);
  for (const [clip, input] of inputs.entries()) {
    expect(maxDifference(forward(model, input), logits[clip])).toBeLessThan(1e-4);
  }
});
