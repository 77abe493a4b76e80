import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { FrameStream } from './stream.js';
import { classifierOf, classNames, input, script, showing, window } from './testing/stream.js';

async function replay(frames, options = {}, classifier = classifierOf()) {
  const answers = [];
  const stream = new FrameStream(classifier, { live: false, onWindow: (answer) => answers.push(answer), ...options });
  for (const frame of frames) {
    stream.push(frame);
    await stream.ready();
  }
  return { ...(await stream.end()), answers, passes: classifier.passes };
}

test("events have the recording's own frame numbers, with the end included, and windows fill their passes", async () => {
  const labels = script([0, 20], [2, 8], [0, 10], [1, 12]);
  const frames = labels.map((label, frame) => ({ points: showing(label), number: 100 + 2 * frame }));
  const { events, windows, answers, passes } = await replay(frames, { hop: 1, fps: 10 });
  expect(events).toMatchObject([
    { className: 'fall', start: 140, end: 154, startSeconds: 14, endSeconds: 15.4 },
    { className: 'wave', start: 176, end: 198 },
  ]);
  expect(events[0].score).toBeCloseTo(1, 3);
  expect([windows, answers[0].start, answers[0].end]).toEqual([43, 100, 114]);
  expect(passes.map(({ clips }) => clips)).toEqual([...range(10).map(() => 4), 3]);
});

test('any hop finds each long event to within a hop, and reaches the last frame', async () => {
  const runs = fc.array(fc.integer({ min: 16, max: 40 }), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(runs, fc.integer({ min: 1, max: 8 }), async (lengths, hop) => {
    const labels = script(...lengths.map((length, at) => [1 + (at % 2), length]));
    const { events } = await replay(
      labels.map((label) => ({ points: showing(label) })),
      { hop },
    );
    const starts = range(labels.length).filter((frame) => labels[frame] !== labels[frame - 1]);
    expect(events.map(({ className }) => className)).toEqual(starts.map((frame) => classNames[labels[frame]]));
    for (const [at, start] of starts.entries()) expect(Math.abs(events[at].start - start)).toBeLessThanOrEqual(hop / 2);
    expect(events.map(({ end }) => end + 1)).toEqual([...events.slice(1).map(({ start }) => start), labels.length]);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('one doubtful window neither splits an event nor makes one', async () => {
  const labels = script([1, 20], [2, 2], [1, 20], [0, 20], [2, 2], [0, 20]);
  const { events } = await replay(
    labels.map((label) => ({ points: showing(label) })),
    {},
    classifierOf({ logit: 2 }),
  );
  expect(events).toMatchObject([{ className: 'wave', start: 0 }]);
});

test('a class that is usually short is found in one window, amid a class that is not', async () => {
  const frames = script([1, 20], [2, 2], [1, 20]).map((label) => ({ points: showing(label) }));
  const lengths = [
    { className: 'wave', frames: 0 },
    { className: 'fall', frames: 2 },
  ];
  const preprocessing = { ...input.preprocessing, window: { ...window, lengths } };
  const { events } = await replay(frames, {}, { ...classifierOf(), input: { ...input, preprocessing } });
  expect(events.map(({ className }) => className)).toEqual(['wave', 'fall', 'wave']);
  expect((await replay(frames)).events).toHaveLength(1);
});

test('an event ends where nobody is seen, at a gap in the numbers, and with its recording', async () => {
  const waving = (recording, first) => range(12).map((at) => ({ recording, number: first + at, points: showing(1) }));
  const nobody = range(12).map((at) => ({ recording: 'a', number: 12 + at, points: null }));
  const { events, answers } = await replay([
    ...waving('a', 0),
    ...nobody,
    ...waving('a', 24),
    ...waving('a', 500),
    ...waving('b', 0),
  ]);
  expect(events.map(({ recording }) => recording)).toEqual(['a', 'a', 'a', 'b']);
  expect(events[2]).toMatchObject({ start: 500, end: 511 });
  expect(answers.find(({ start }) => start === 14)).toMatchObject({ className: null, logits: [] });
});

test("each tracked person gets their own events, and a tracker's blip gets none", async () => {
  const frames = range(60).map((frame) => ({
    people: [
      { track: 'ann', points: showing(frame < 30 ? 1 : 0) },
      ...(frame >= 20 && frame < 40 ? [{ track: 'bob', points: showing(2) }] : []),
      ...(frame === 5 ? [{ track: 'blip', points: showing(2) }] : []),
    ],
  }));
  expect((await replay(frames, { hop: 1 })).events).toMatchObject([
    { track: 'ann', className: 'wave', start: 0, end: 29 },
    { track: 'bob', className: 'fall', start: 20, end: 39 },
  ]);
});

test('a frame of another skeleton, and a hop that would pass over frames, are refused', () => {
  expect(() =>
    new FrameStream(classifierOf()).push({
      points: [
        [1, 2],
        [3, 4],
      ],
    }),
  ).toThrow('expected 1 joints with 2 coordinates, got 2 with 2');
  expect(() => new FrameStream(classifierOf(), { hop: 9 })).toThrow('--hop: expected 1 to 8 frames');
});
