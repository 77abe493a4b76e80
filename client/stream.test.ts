import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { range } from '../common/arrays.js';
import { FrameStream } from './stream.js';

const classNames = ['background', 'wave', 'fall'];
const window = { frames: 8, hop: 2, background: 'background' };
const input = {
  channels: 2,
  frames: 8,
  joints: 1,
  persons: 1,
  preprocessing: { coordinates: 2, confidence: false, window },
};

/** A frame shows its class as x − 1, and the classifier names that of a window's middle frame. */
const showing = (label) => (label === null ? null : [[label + 1, 1]]);

function classifierOf({ clipsPerPass = 4, milliseconds = 0, logit = 9 } = {}) {
  const passes = [];
  const classify = async (clips, { isolate }) => {
    passes.push({ clips: clips.length, isolate, at: performance.now() });
    if (milliseconds) await new Promise((resolve) => setTimeout(resolve, milliseconds));
    return clips.map(({ values, frames }) => ({
      logits: classNames.map((_, label) => (values[frames >> 1] === label + 1 ? logit : 0)),
    }));
  };
  return { input, classNames, clipsPerPass, classify, passes };
}

const script = (...runs) => runs.flatMap(([label, frames]) => range(frames).map(() => label));

async function replay(frames, options = {}, classifier = classifierOf()) {
  const answers = [];
  const stream = new FrameStream(classifier, { live: false, onWindow: (answer) => answers.push(answer), ...options });
  for (const frame of frames) {
    stream.push(frame);
    await stream.ready();
  }
  return { ...(await stream.end()), answers, passes: classifier.passes };
}

/** Pushes 30 frames a second, by a clock that only this moves. */
async function film(frames, classifier, options = {}) {
  vi.useFakeTimers({ now: 0 });
  const answers = [];
  const stream = new FrameStream(classifier, { onWindow: (answer) => answers.push(answer), ...options });
  for (const frame of frames) {
    stream.push(frame);
    await vi.advanceTimersByTimeAsync(33);
  }
  const [summary] = await Promise.all([stream.end(), vi.runAllTimersAsync()]);
  vi.useRealTimers();
  return { ...summary, answers };
}

afterEach(() => vi.useRealTimers());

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

test('a live stream sends the same passes at the same times, whatever the frames show', async () => {
  const scenes = [
    () => ({ points: null }),
    (frame) => ({ points: showing(frame % 3) }),
    (frame) => ({ people: range(frame >> 5).map((track) => ({ track: `${track}`, points: showing(1) })) }),
  ];
  const sent = [];
  for (const scene of scenes) {
    const classifier = classifierOf({ milliseconds: 20 });
    await film(range(100).map(scene), classifier);
    sent.push(classifier.passes.map((pass) => ({ ...pass, at: pass.at - classifier.passes[0].at })));
  }
  expect(sent[0].slice(0, -1)).toEqual(range(47).map((pass) => ({ clips: 4, isolate: false, at: 66 * pass })));
  expect(sent.slice(1)).toEqual([sent[0], sent[0]]);
});

test('a live stream that falls behind skips windows, says so, and its delay stays bounded', async () => {
  const onSkip = vi.fn();
  const frames = range(1800).map(() => ({ points: showing(1) }));
  const { answers, windows, skipped, events } = await film(frames, classifierOf({ milliseconds: 700 }), { onSkip });
  expect(windows + skipped).toBe(897);
  expect(skipped).toBeGreaterThan(450);
  expect(onSkip.mock.calls.reduce((total, [count]) => total + count, 0)).toBe(skipped);
  expect(Math.max(...answers.map(({ delaySeconds }) => delaySeconds))).toBeLessThanOrEqual(1.7);
  expect(events).toMatchObject([{ className: 'wave', start: 0, end: 1799 }]);
});

test('a pass that fails ends the stream, unless a live stream has a listener for it', async () => {
  const failingOnce = () => {
    const classifier = classifierOf();
    return { ...classifier, classify: vi.fn(classifier.classify).mockRejectedValueOnce(new Error('away')) };
  };
  const frames = range(40).map(() => ({ points: showing(1) }));
  await expect(replay(frames, {}, failingOnce())).rejects.toThrow('away');
  const onError = vi.fn();
  expect(await film(frames, failingOnce(), { onError })).toMatchObject({ windows: 16, skipped: 1 });
  expect(onError).toHaveBeenCalledOnce();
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
