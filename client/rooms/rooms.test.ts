import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { range } from '../../common/arrays.js';
import { ServiceError } from '../../protocol/api.js';
import { Unreachable } from '../connection.js';
import { classifierOf, during } from '../testing/stream.js';
import { Rooms } from './rooms.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

/** As the model of falls cuts them: 3 s, and one a second. */
const window = { frames: 16, hop: 5, seconds: 3, padded: true, background: 'background', threshold: 0.5 };
const specOf = (own) => ({
  channels: 2,
  frames: 16,
  joints: 3,
  persons: 1,
  preprocessing: { coordinates: 2, confidence: false, window: { ...window, ...own } },
});

/** A head, a hip and a foot. The head's x gives the class: 1 for nothing, and 3 for a fall. */
const figure = (...values) => range(3).map((joint) => values.slice(2 * joint, 2 * joint + 2));
const POSES = {
  up: figure(1, 1, 1, 5, 1, 9),
  falling: figure(3, 4, 2, 7, 1, 9),
  lying: figure(1, 9, 5, 9, 9, 9),
  sitting: figure(1, 5, 1, 9, 2, 9),
};

/** Somebody who falls at one time, and is up again at another. */
const faller = (at, up) => (seconds) =>
  POSES[seconds < at || seconds >= up ? 'up' : seconds < at + 1 ? 'falling' : seconds < up - 2 ? 'lying' : 'sitting'];
const alone = (poseAt) => (seconds) => ({ points: poseAt(seconds) });
const quiet = alone(() => POSES.up);

function served({ own = {}, model = 'a'.repeat(32), ...options } = {}) {
  const classifier = classifierOf({ milliseconds: 100, spec: specOf(own), ...options });
  return { ...classifier, model, close: vi.fn(async () => undefined) };
}

/** Each scene gives its room's frame at a time, 5 a second, or undefined for none. */
async function watch(scenes, seconds, connect, options = {}) {
  const start = Date.now();
  const changes = [];
  const notices = [];
  const rooms = new Rooms(async () => connect(), {
    rooms: Object.keys(scenes),
    onChange: (change) => changes.push({ ...change, at: (Date.parse(change.time) - start) / 1000 }),
    onNotice: (text) => notices.push(text),
    ...options,
  });
  for (const frame of range(5 * seconds)) {
    await vi.advanceTimersByTimeAsync(frame === 0 ? 10 : 200);
    for (const [name, scene] of Object.entries(scenes)) {
      const shown = scene(frame / 5);
      if (shown) rooms.push(name, { ...shown, number: frame, seconds: frame / 5 });
    }
  }
  await Promise.all([rooms.end(), vi.runAllTimersAsync()]);
  const of = (name) => changes.filter(({ room }) => room === name);
  const states = (name) => of(name).map(({ state, unexamined }) => (unexamined ? 'stretch' : state));
  const stretchOf = (name) => {
    const { from, to } = of(name).find(({ unexamined }) => unexamined).unexamined;
    return [from, to].map((time) => (Date.parse(time) - start) / 1000);
  };
  return { rooms, of, states, stretchOf, notices };
}

test('a fall is told at once, in its own room, and clears when the person is up and not while they sit', async () => {
  const { rooms, of, states } = await watch({ a: quiet, b: alone(faller(5, 15)) }, 20, () => served());
  expect([states('a'), states('b')]).toEqual([['ok'], ['ok', 'fall', 'ok']]);
  const [, fall, up] = of('b');
  expect(fall).toMatchObject({ fallen: true, event: { className: 'fall', startSeconds: expect.closeTo(6, -0.3) } });
  expect(fall.at).toBeLessThan(6 + 3);
  expect(up).toMatchObject({ fallen: false, at: expect.closeTo(16.7, 0) });
  expect(rooms.status('b')).toMatchObject({ state: 'ok', falls: 1, skipped: 0, waiting: 0 });
});

test('a companion does not clear a fall, but the same person under a new track does', async () => {
  const pose = faller(5, 20);
  const scene = (seconds) => ({
    people: [
      { track: 'carer', points: POSES.up },
      ...(seconds < 9 || seconds > 14 ? [{ track: seconds < 9 ? 'first' : 'second', points: pose(seconds) }] : []),
    ],
  });
  const { of } = await watch({ a: scene }, 25, () => served());
  expect(of('a')).toMatchObject([{}, { event: { track: 'first' } }, { state: 'ok', at: expect.closeTo(21.7, 0) }]);
});

test('requests have one size and one pace, through an outage too, whatever happens in the rooms', async () => {
  const crowd = () => ({ people: range(4).map((track) => ({ track: `${track}`, points: POSES.up })) });
  const sites = [
    { a: () => ({}), b: () => ({}) },
    { a: () => undefined, b: (seconds) => (seconds < 7 || seconds > 20 ? quiet(seconds) : undefined) },
    { a: crowd, b: alone(faller(5, 15)) },
    { a: () => ({ points: [[1, 2]] }), b: quiet },
  ];
  const sent = [];
  for (const scenes of sites) {
    const [start, client] = [performance.now(), served({ clipsPerPass: 3, link: during('cut', 4.5, 12.5) })];
    await watch(scenes, 25, () => client);
    sent.push(client.passes.map((pass) => ({ ...pass, at: pass.at - start })).filter(({ at }) => at < 24_500));
  }
  expect(sent[0].filter(({ state }) => state === 'up').map(({ clips }) => clips)).toEqual(range(25).map(() => 3));
  expect(sent.slice(1)).toEqual([sent[0], sent[0], sent[0]]);
});

test('with no place to spare, a cut blinds every room within 5 s, and its falls are told after it', async () => {
  const scenes = { a: alone(faller(8, 14)), b: alone(faller(16, 99)) };
  const { rooms, of, states } = await watch(scenes, 40, () => served({ clipsPerPass: 2, link: during('cut', 5, 25) }));
  expect(states('a')).toEqual(['ok', 'blind', 'ok', 'fall', 'ok']);
  expect(states('b')).toEqual(['ok', 'blind', 'ok', 'fall']);
  expect(of('a')[1]).toMatchObject({ cause: 'the connection was cut', at: expect.toSatisfy((at) => at < 10) });
  const { time, seenAt } = of('b')[3];
  expect(Date.parse(time) - Date.parse(seenAt)).toBeGreaterThan(6000);
  expect(rooms.status('a').skipped).toBe(0);
});

test('what an outage past the limit costs is named, by the clock and by frames', async () => {
  const connect = () => served({ link: during('silent', 5, 35) });
  const { of, states, stretchOf } = await watch({ a: quiet }, 50, connect, { waitSeconds: 10 });
  expect(states('a').slice(-2)).toEqual(['stretch', 'ok']);
  expect(stretchOf('a')).toEqual([expect.closeTo(2, -0.5), expect.closeTo(26, -0.7)]);
  expect(of('a').at(-2).unexamined).toMatchObject({ startSeconds: expect.closeTo(2, -0.5) });
});

test('a camera that stalls just after a fall gives the fall, then blind, and later the stretch', async () => {
  const scene = (seconds) => (seconds <= 6 || seconds >= 20 ? { points: faller(5, 99)(seconds) } : undefined);
  const { of, states, stretchOf } = await watch({ a: scene, b: () => undefined }, 25, () => served());
  expect(states('a')).toEqual(['ok', 'fall', 'blind', 'stretch', 'fall']);
  expect(of('a')[2]).toMatchObject({ cause: 'no frames come', fallen: true, at: expect.toSatisfy((at) => at < 11) });
  expect([stretchOf('a'), of('a')[4].ongoing]).toEqual([[expect.closeTo(6, 1), expect.closeTo(20, 1)], true]);
  expect(of('b')).toMatchObject([{ cause: 'no frame has come yet' }, { state: 'blind', unexamined: {} }]);
});

test('people take turns without costing another room its place, and a room with too many is blind', async () => {
  const crowd = (size) => () => ({ people: range(size).map((track) => ({ track: `${track}`, points: POSES.up })) });
  const scenes = { one: quiet, two: crowd(2), five: crowd(5) };
  const { rooms, of, notices } = await watch(scenes, 30, () => served({ clipsPerPass: 3 }));
  const early = (name) => of(name).filter(({ at }) => at < 29);
  expect([early('one').length, early('two').length]).toEqual([1, 1]);
  expect(early('five')[1].cause).toMatch(/more people/);
  expect([rooms.status('one').skipped, rooms.status('two').skipped > 10]).toEqual([0, true]);
  expect(notices).toContainEqual(expect.stringMatching(/^two: people take turns/));
});

test.for([5, 6])('a fall at %i s of somebody who takes turns is told at once, and only once', async (at) => {
  const long = (seconds) => (seconds >= at && seconds < at + 4 ? POSES.falling : faller(at, 99)(seconds));
  const scene = (seconds) => ({
    people: [
      { track: 'ann', points: POSES.up },
      { track: 'bob', points: long(seconds) },
    ],
  });
  const { of } = await watch({ a: scene }, 25, () => served({ clipsPerPass: 1 }));
  expect(of('a').filter(({ event }) => event)).toMatchObject([{ at: expect.toSatisfy((told) => told < at + 5) }]);
});

test.for([
  ['alike', { threshold: 0.6 }, ['ok', 'blind', 'ok', 'fall']],
  ['otherwise', { hop: 4 }, ['ok', 'blind', 'blind', 'stretch', 'ok']],
])('it follows the server to a model whose windows are cut %s', async ([, own, wanted]) => {
  const first = served({ link: during(new ServiceError('wrong_model', 'wrong model'), 5, 99) });
  const connect = vi.fn(() => (performance.now() < 12_000 ? Promise.reject(new Unreachable('away')) : second));
  const second = served({ own, model: 'b'.repeat(32) });
  connect.mockReturnValueOnce(first);
  const { rooms, states } = await watch({ a: alone(faller(6, 99)) }, 25, connect);
  expect([states('a'), rooms.model.model]).toEqual([wanted, second.model]);
  expect([first.close.mock.calls.length, second.close.mock.calls.length]).toEqual([1, 1]);
});

test('it waits for a server that is away at the start, and refuses at once what cannot heal', async () => {
  const connect = () => (performance.now() < 5000 ? Promise.reject(new Unreachable('nothing listens')) : served());
  const { states, stretchOf } = await watch({ a: quiet }, 10, connect);
  expect([states('a'), stretchOf('a')]).toEqual([
    ['blind', 'stretch', 'ok'],
    [0, expect.closeTo(6, 0)],
  ]);
  const refusal = (client, options = {}) => new Rooms(async () => client, { rooms: ['a', 'b'], ...options }).connected;
  await expect(refusal(served({ clipsPerPass: 1 }))).rejects.toThrow('--batch 2');
  await expect(refusal(served(), { alarms: ['slip'] })).rejects.toThrow('no event for slip; its events are wave, fall');
  await expect(refusal(Promise.reject(new ServiceError('unauthorized', 'wrong token')))).rejects.toThrow('wrong token');
  await vi.runAllTimersAsync();
});
