import { expect, test } from 'vitest';
import { sum } from '../../common/arrays.js';
import { planEncryption } from '../../he/plan.js';
import { syntheticPaperModel } from '../synthetic-model.js';
import { paperPlanner } from './shapes.js';

const plan = paperPlanner('seal');
const total = ({ operations }) => sum(Object.values(operations));

test("for 64-STGCN-3, AMA needs under half of row-major's operations, and at most twice the paper's", () => {
  const [ama, rowMajor] = ['ama', 'row-major'].map((layout) => plan({ width: 64, pruned: 1, layout, batch: 1 }));
  expect(total(ama)).toBeLessThan(total(rowMajor) / 2);
  expect(total(ama)).toBeLessThanOrEqual(2 * 589_000);
});

test.for(['ama', 'row-major', 'fast-hear'])('%s is counted as the planner counts it', (layout) => {
  const options = { layout, batch: 3, parameters: 'paper', insecure: true, engine: 'seal' };
  const { summary } = planEncryption(syntheticPaperModel({ width: 8, pruned: [2] }), options);
  const { estimatedLogitError: _, ...figures } = summary;
  expect(plan({ width: 8, pruned: 1, layout, batch: 3 })).toMatchObject(figures);
});
