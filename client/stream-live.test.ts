import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { range, sum } from '../common/arrays.js';
import { ServiceError } from '../protocol/api.js';
import { FrameStream } from './stream.js';
import { classifierOf, during, script, showing } from './testing/stream.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

const framesOf = (...runs) => script(...runs).map((label) => ({ points: showing(label) }));

/** Pushes 10 frames a second, so 5 beats. An undefined frame does not come. `told` has what was said, and when. */
async function film(frames, classifier, options = {}) {
  const start = performance.now();
  const told = [];
  const listen = (kind) => (what) => told.push({ kind, what, at: (performance.now() - start) / 1000 });
  const listeners = ['onWindow', 'onEvent', 'onEventStart', 'onUnexamined', 'onBlind', 'onSkip'];
  const stream = new FrameStream(classifier, {
    ...Object.fromEntries(listeners.map((name) => [name, listen(name)])),
    ...options,
  });
  let mostWaiting = 0;
  const pushing = async () => {
    for (const frame of frames) {
      if (frame) stream.push(frame);
      mostWaiting = Math.max(mostWaiting, stream.camera.counts.waiting);
      await new Promise((resolve) => setTimeout(resolve, 100));
      await stream.ready();
    }
    return stream.end();
  };
  const [result] = await Promise.all([pushing().catch((error) => ({ error })), vi.runAllTimersAsync()]);
  const of = (kind) => told.filter((one) => one.kind === kind);
  const [answers, events, unexamined] = ['onWindow', 'onEvent', 'onUnexamined'].map((kind) =>
    of(kind).map(({ what }) => what),
  );
  return { ...result, told, of, answers, events, unexamined, mostWaiting };
}

const TWO_FALLS = framesOf([0, 70], [2, 10], [0, 90], [2, 10], [0, 75], [2, 10], [0, 135]);
const spans = (events) =>
  events.map(({ className, start, end }) => [className, start, end]).sort((a, b) => a[1] - b[1]);

test.for([
  ['a sound link', () => undefined],
  ['a cut', () => during('cut', 2, 7)],
  ['a silence', () => during('silent', 2, 7)],
])('the same passes go at the same times whatever the frames show, through %s', async ([, link]) => {
  const scenes = [
    () => ({ points: null }),
    (frame) => ({ points: showing(frame % 3) }),
    (frame) => ({ people: range(frame >> 5).map((track) => ({ track: `${track}`, points: showing(1) })) }),
  ];
  const sent = [];
  for (const scene of scenes) {
    const classifier = classifierOf({ milliseconds: 20, link: link() });
    await film(range(150).map(scene), classifier);
    sent.push(classifier.passes.map((pass) => ({ ...pass, at: pass.at - classifier.passes[0].at })));
  }
  // One for each beat, and one at the end.
  expect(sent[0].filter(({ state }) => state === 'up')).toEqual(
    range(73).map(() => expect.objectContaining({ clips: 4, isolate: false })),
  );
  expect(sent.slice(1)).toEqual([sent[0], sent[0]]);
});

test.for(['cut', 'silent'])('a link that is %s for 20 s is said within 5 s, and costs no fall', async (state) => {
  const sound = await film(TWO_FALLS, classifierOf());
  const link = during(state, 5, 25);
  const { of, events, answers, ...summary } = await film(
    TWO_FALLS,
    classifierOf({ clipsPerPass: 1, milliseconds: 100, link }),
  );
  expect(summary).toMatchObject({ windows: sound.windows, skipped: 0, unexamined: [] });
  expect(spans(events)).toEqual(spans(sound.events));
  const [blind, back, ...others] = of('onBlind');
  expect([blind.what, back.what, others]).toEqual([expect.stringContaining(state), undefined, []]);
  expect(blind.at).toBeLessThan(5 + 5);
  expect(back.at).toBeLessThan(25 + 3.5);
  // The fall just after the outage is told before those in it, of which the newer is first.
  expect(events.map(({ start }) => start)).toEqual([255, 171, 71].map((start) => expect.closeTo(start, -1)));
  expect(of('onWindow').find(({ at }) => at > 25).what.delaySeconds).toBeLessThan(2);
  expect(answers.filter(({ late }) => late).length).toBeGreaterThan(90);
});

test('through an outage past the limit the stream goes on, in level memory, and names what it gave up', async () => {
  const frames = framesOf([0, 30], [1, 1000], [0, 150], [2, 10], [0, 100]);
  const classifier = classifierOf({ link: during('cut', 5, 120) });
  const { events, unexamined, mostWaiting, windows, skipped } = await film(frames, classifier, { waitSeconds: 10 });
  expect(mostWaiting).toBeLessThan(5 * 10 + 5);
  expect(events).toMatchObject([{ className: 'wave', start: 30, end: 49 }, { className: 'fall' }]);
  expect(unexamined).toMatchObject([{ start: 44, cause: 'the connection was cut' }, {}]);
  expect(unexamined[1].end).toBeCloseTo(1100, -1.5);
  expect([sum(unexamined.map((stretch) => stretch.windows)), windows + skipped]).toEqual([skipped, 642]);
});

test('on a link that is too slow, a skip ends an event, the counts are true, and new windows stay prompt', async () => {
  const classifier = classifierOf({ clipsPerPass: 1, milliseconds: 900 });
  const { of, events, answers, unexamined, windows, skipped } = await film(framesOf([1, 600]), classifier);
  expect([windows + skipped, answers.length]).toEqual([297, windows]);
  expect(skipped).toBeGreaterThan(200);
  expect(sum(of('onSkip').map(({ what }) => what))).toBe(skipped);
  expect(sum(unexamined.map((stretch) => stretch.windows))).toBe(skipped);
  expect(new Set(unexamined.map(({ cause }) => cause))).toEqual(new Set([expect.stringContaining('more slowly')]));
  const across = (event) => unexamined.some(({ start, end }) => event.start <= start && event.end >= end);
  expect([events.length > 30, events.filter(across)]).toEqual([true, []]);
  expect(Math.max(...answers.filter(({ late }) => !late).map(({ delaySeconds }) => delaySeconds))).toBeLessThan(3.3);
});

test('a pass that takes longer than an outage is left to finish, and soon counts as usual', async () => {
  const { of, windows } = await film(framesOf([0, 400]), classifierOf({ milliseconds: 7000 }));
  expect(windows).toBeGreaterThan(20);
  expect(of('onBlind').map(({ what }) => what)).toEqual([expect.stringContaining('no answer'), undefined]);
});

test('when frames stop just after a fall, the fall is told and then the blindness', async () => {
  const before = framesOf([0, 30], [2, 8]);
  const after = (first) => range(30).map((at) => ({ points: showing(0), number: first + at }));
  const { told, unexamined } = await film(
    [...before, ...Array(100), ...after(138)],
    classifierOf({ milliseconds: 300 }),
  );
  const said = told.filter(({ kind }) => kind === 'onEvent' || kind === 'onBlind');
  expect(said.map(({ what }) => what?.className ?? what)).toEqual(['fall', 'no frames come', undefined]);
  expect(said[1].at).toBeLessThan(3.8 + 5);
  expect(unexamined).toEqual([{ start: 37, end: 138, cause: 'no frames come', windows: 0 }]);

  // Frames that were only held up lose nothing, not even the windows across the pause.
  const held = await film([...before, ...Array(100), ...after(38)], classifierOf());
  expect([held.unexamined, held.windows]).toEqual([[], 31]);
});

test('a fall just before an outage is not withheld until the link is back', async () => {
  const { told } = await film(framesOf([0, 30], [2, 10], [0, 260]), classifierOf({ link: during('cut', 4.2, 25) }));
  const said = told.filter(({ kind }) => kind === 'onEvent' || kind === 'onBlind');
  expect(said.slice(0, 2)).toMatchObject([{ what: { className: 'fall' } }, { kind: 'onBlind' }]);
  expect(said[0].at).toBeLessThan(4.2 + 5);
});

test('an error that cannot heal ends the stream after its event, unless there is a listener for it', async () => {
  const refusing = (to) => classifierOf({ link: during(new ServiceError('unauthorized', 'wrong token'), 3, to) });
  const { error, events, unexamined } = await film(framesOf([1, 60]), refusing(99));
  expect([error.message, events.length, unexamined[0].cause]).toEqual(['wrong token', 1, 'wrong token']);
  const onError = vi.fn();
  expect(await film(framesOf([1, 60]), refusing(3.2), { onError })).toMatchObject({ windows: 27, skipped: 0 });
  expect(onError).toHaveBeenCalledOnce();
});

test('a stream that ends in an outage waits for a minute, and one that is stopped not at all', async () => {
  const away = () => classifierOf({ link: during('silent', 3, 999) });
  const waited = await film(framesOf([1, 60]), away());
  expect(waited.of('onUnexamined')).toMatchObject([{ what: { start: 24, end: 59 }, at: expect.closeTo(66, 0) }]);
  const stop = new AbortController();
  setTimeout(() => stop.abort(), 4950);
  const stopped = await film(framesOf([1, 60]), away(), { signal: stop.signal });
  expect(stopped).toMatchObject({ events: [{ start: 0, end: 29 }], unexamined: [{ start: 24, end: 49 }] });
});

test('with skip off, a file waits for a slow link and for an outage, and is never taken to have stalled', async () => {
  const classifier = classifierOf({ clipsPerPass: 1, milliseconds: 900, link: during('cut', 5, 400) });
  const { events, skipped, of } = await film(TWO_FALLS, classifier, { skip: false });
  expect([events.length, skipped]).toEqual([3, 0]);
  expect(of('onBlind').map(({ what }) => what)).toEqual(['the connection was cut', undefined]);
});

test('with skip off, an outage splits no event, and costs no answer for an empty room', async () => {
  for (const label of [1, null]) {
    const classifier = classifierOf({ link: during('cut', 2, 20) });
    const { events, skipped } = await film(framesOf([label, 100]), classifier, { skip: false });
    expect([events.length, skipped]).toEqual([label ?? 0, 0]);
  }
});

test('whatever the link does, each window is answered once or named once', async () => {
  const states = fc.array(fc.constantFrom('up', 'up', 'cut', 'silent'), { minLength: 10, maxLength: 10 });
  const small = (max) => fc.integer({ min: 1, max });
  const property = fc.asyncProperty(states, small(3), small(600), small(15), async (all, places, ms, waitSeconds) => {
    const start = performance.now();
    const link = () => all[Math.floor((performance.now() - start) / 3000)] ?? 'up';
    const frames = script([0, 50], [2, 10], [1, 140]).map((label) => ({
      people: ['ann', 'bob'].map((track) => ({ track, points: showing(label) })),
    }));
    const classifier = classifierOf({ clipsPerPass: places, milliseconds: ms, link });
    const { answers, unexamined, skipped } = await film(frames, classifier, { waitSeconds });
    expect(new Set(answers.map(({ track, start }) => track + start)).size + skipped).toBe(2 * 97);
    expect([answers.length + skipped, sum(unexamined.map(({ windows }) => windows))]).toEqual([2 * 97, skipped]);
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});
