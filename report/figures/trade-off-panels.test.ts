import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluation, everything, runsOf, search } from '../testing/manifests.js';
import { paretoFront, publishedPanel, searchPanel, testPanels } from './trade-off-panels.js';

const figures = (points) => points.map(({ basis, seconds, accuracy }) => [basis, Number(seconds.toFixed(6)), accuracy]);

function panelsOf(manifests) {
  const runs = runsOf(manifests);
  return [...runs.searches.map((run) => searchPanel(runs, run)), ...testPanels(runs, runs.evaluations)];
}

test('the front holds, once each, exactly the points that no other beats', () => {
  const small = fc.integer({ min: 0, max: 6 });
  const beats = (a, b) => a.seconds <= b.seconds && a.accuracy >= b.accuracy && key(a) !== key(b);
  const key = ({ seconds, accuracy }) => `${seconds} ${accuracy}`;
  const property = fc.property(fc.array(fc.record({ seconds: small, accuracy: small })), (points) => {
    const unbeaten = points.filter((point) => !points.some((other) => beats(other, point)));
    expect(paretoFront(points).map(key)).toEqual([...new Set(unbeaten.map(key))].sort());
  });
  fc.assert(property, { seed: 1 });
});

test("a candidate's measured latency stands beside its prediction, and batched or simulated times do not", () => {
  const [{ points, front }] = panelsOf(everything());
  const measured = points.filter(({ basis }) => basis === 'measured');
  expect(measured).toMatchObject([
    { seconds: 90, accuracy: 0.95, insecure: true, from: { seconds: 4 } },
    { seconds: 2.5, accuracy: 0.94, insecure: false, from: { seconds: 2, chosen: true } },
  ]);
  expect(front.map(({ label }) => label)).toEqual(['3 pruned', '2 pruned', 'unpruned']);
});

test('latency and batches have a panel each, whose front has only secure, measured runs', () => {
  const [, single, batched] = panelsOf(everything());
  expect(figures(single.points.filter(({ label }) => label))).toEqual([
    ['measured', 2.5, 0.885],
    ['simulated', 0.96, 0.55],
    ['measured', 90, 0.91],
  ]);
  expect(single.points.slice(0, 3).map(({ label }) => label)).toEqual(['2 pruned', '3 pruned', 'unpruned*']);
  expect(figures(single.front)).toEqual([['measured', 2.5, 0.885]]);
  expect(figures(batched.points)).toEqual([
    ['measured', 0.3, 0.885],
    ['predicted', 0.24, 0.885],
  ]);
});

test('a perfect score on few clips is labelled as such and stays off the front, and one timed clip is not drawn', () => {
  const one = evaluation({ model: 'c', clips: 1, accuracy: 1 });
  expect(panelsOf({ one })).toEqual([]);
  const [{ points, front, note }] = panelsOf({
    one,
    few: evaluation({ model: 'a', clips: 12, accuracy: 1, passSeconds: 1 }),
    all: evaluation({ model: 'b' }),
  });
  expect(points[0].label).toBe('few, on 12 clips');
  expect(note).toContain('Not shown: 1 run with too few clips');
  expect(front.map(({ label }) => label)).toEqual(['all']);
});

test('a short run that disagrees with the clear model does not borrow its accuracy', () => {
  const wrong = evaluation({ clips: 12, accuracy: 0.5 });
  wrong.encrypted.agreement = 0.5;
  expect(panelsOf({ pruned: search(), wrong })[1].points[0].accuracy).toBe(0.5);
});

test('a candidate that cannot be encrypted is counted, not drawn', () => {
  const points = [
    [0.9, null],
    [0.8, 1],
  ];
  const [panel] = panelsOf({ pruned: search({ points, chosen: 1 }) });
  expect(figures(panel.points)).toEqual([['predicted', 1, 0.8]]);
  expect(panel.note).toMatch(/1 candidate that cannot be encrypted/);
});

test('published points have a panel of their own, without a front', () => {
  const { points, front, note } = publishedPanel();
  expect(front).toEqual([]);
  expect(note).toMatch(/Another data set.*machine.*security/);
  expect(points.map(({ insecure }) => insecure)).toEqual([false, true, true, false, true, true]);
});
