import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { command as detectCommand } from '../../cli/commands/detect.js';
import { command as evaluateCommand } from '../../cli/commands/evaluate.js';
import { command as trainCommand } from '../../cli/commands/train.js';
import { commandsHere } from '../../cli/testing/run.js';
import { FrameStream } from '../../client/stream.js';
import { maxDifference, range } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { FALL } from '../../data/synthetic/fall.js';
import { filmed, pictured, sensed, tableOfFrames } from '../../data/testing/pictures.js';
import { formatVersionOf, loadModel } from '../../model/model.js';
import { writeReport } from '../../report/report.js';
import { openLocal } from './local.js';

const scratch = scratchFolders();
const run = commandsHere(detectCommand, evaluateCommand, trainCommand);
const model = await loadModel('falls');

async function watch(frames, options = {}) {
  const [notes, begun, logits] = [[], [], []];
  const stream = new FrameStream(await openLocal(model, false, 100, {}), {
    live: false,
    onNotice: (note) => notes.push(note),
    onEventStart: (event) => begun.push(event),
    onWindow: (answer) => logits.push(...answer.logits),
    ...options,
  });
  for (const frame of frames) stream.push(frame);
  return { ...(await stream.end()), notes, begun, logits };
}

function expectTheFall({ events }) {
  expect(events.map(({ className }) => className)).toEqual(['fall']);
  expect(events[0].startSeconds).toBeGreaterThanOrEqual(FALL.from - 0.2);
  expect(events[0].endSeconds).toBeLessThan(FALL.to + 3);
}

function filesOf(tables) {
  const folder = scratch();
  for (const [name, text] of Object.entries(tables)) {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const walking = (fps) => filmed(fps, pictured, { to: FALL.from });

test('a fall gets the same answers at any frame rate and on any skeleton, and is told at once', async () => {
  const usual = await watch(filmed(30));
  expectTheFall(usual);
  expect(usual.notes).toEqual([]);
  expect(usual.begun).toMatchObject([{ className: 'fall', start: usual.events[0].start }]);
  expect(usual.begun[0].endSeconds).toBeLessThan(FALL.to + 2);
  const withDepth = (at) => pictured(at, 'mediapipe-pose').map((point) => [...point, -30, 0.9]);
  const withScore = (skeleton) => (at) => pictured(at, skeleton).map((point) => [...point, 0.8]);
  const others = [
    filmed(5),
    filmed(10, withDepth),
    filmed(30, withScore('body-25')),
    filmed(5, withScore('openpose-18')),
    filmed(30, sensed),
  ];
  // The recordings' last frames differ, and so do their last windows.
  const early = ({ logits }) => logits.slice(0, 28);
  for (const frames of others) expect(maxDifference(early(await watch(frames)), early(usual))).toBeLessThan(0.01);
  expectTheFall(await watch(filmed(7)));
  expectTheFall(await watch(filmed(10, (at) => pictured(at, 'openpose-18').with(0, [0, 0]))));
  expectTheFall(await watch(filmed(10, (at) => pictured(at).map(([x, y]) => [x / 640, y / 360]))));
});

test('a fall is found although its track, or the recording, ends as the person lands', async () => {
  expectTheFall(await watch(filmed(10, pictured, { to: FALL.to + 0.1 })));
  const lost = filmed(10).map(({ seconds, points }) => ({
    seconds,
    people: seconds <= FALL.to ? [{ track: '1', points }] : [],
  }));
  expectTheFall(await watch(lost));
});

test('no event reaches across a jump in time', async () => {
  const jumping = filmed(10).map((frame) => ({
    ...frame,
    seconds: frame.seconds + (frame.seconds > FALL.to + 0.5 ? 600 : 0),
  }));
  expectTheFall(await watch(jumping));
});

test.each([
  ['too slow', filmed(2), /too low: 2 a second, and the model needs 4/],
  ['a frame every few seconds', filmed(0.25), /too low: 0.25 a second/],
  ['without times', filmed(30).map(({ points }) => ({ points })), /no times.* 30 a second/],
  [
    'sideways',
    filmed(10, (at) => pictured(at).map(([x, y]) => [y, x]), { to: 5 }),
    /unlike the training data: they lie sideways/,
  ],
  ['upside down', filmed(10, (at) => pictured(at).map(([x, y]) => [x, -y]), { to: 5 }), /upside down/],
  ['frozen', filmed(10, () => pictured(1)), /do not move at all/],
])('frames that are %s get one note', async (_, frames, note) => {
  expect((await watch(frames)).notes).toEqual([expect.stringMatching(note)]);
});

test('the advice on frames without times, and on swapped axes, finds the fall', async () => {
  const swapped = filmed(10, (at) => pictured(at).map(([x, y]) => [y, x]));
  const folder = filesOf({
    'untimed.csv': tableOfFrames(filmed(5), { timed: false }),
    'swapped.csv': tableOfFrames(swapped),
  });
  for (const [file, ...advice] of [
    ['untimed.csv', '--fps', '5'],
    ['swapped.csv', '--columns', 'y,x'],
  ]) {
    const args = ['detect', '--model', 'falls', '--data', join(folder, file)];
    expect((await run(...args)).stderr).toContain(advice[0]);
    expectTheFall((await run(...args, ...advice)).recordings[0]);
  }
});

test('a skeleton without the joints is refused by their names', async () => {
  const header = ['leftshoulder', 'rightshoulder', 'nose', 'leftwrist', 'rightwrist'].flatMap((name) => [
    `${name}_x`,
    `${name}_y`,
  ]);
  const rows = range(20).map((frame) => range(10).map((at) => 100 + 7 * at + frame));
  const data = filesOf({ 'top.csv': [header, ...rows].join('\n') });
  expect(await run('detect', '--model', 'falls', '--data', data)).toMatchObject({
    refused: true,
    stderr: expect.stringContaining('leftelbow'),
  });
});

test('evaluate counts a fall in which nobody was seen, and its curve agrees with detect --threshold', async () => {
  const hidden = filmed(10).map((frame) => ({ ...frame, points: frame.seconds < 4 ? frame.points : null }));
  const data = filesOf({
    'a.csv': tableOfFrames(filmed(10)),
    'b.csv': tableOfFrames(hidden),
    'c.csv': tableOfFrames(filmed(10)),
  });
  const labels = join(
    filesOf({ 'falls.csv': 'recording,label,start_time,end_time\na,fall,5,5.8\nb,fall,5,5.8\n' }),
    'falls.csv',
  );
  const out = join(scratch(), 'manifest.json');
  const { alarms } = await run('evaluate', '--model', 'falls', '--data', data, '--labels', labels, '--out', out);
  const { threshold } = model.preprocessing.window;
  expect(alarms).toMatchObject({ events: 2, inUse: { threshold, found: 1, falseAlarms: 1 } });
  expect(alarms.inUse.falseAlarmsPerHour).toBeCloseTo(3600 / 48, 3);
  const strictest = await run('detect', '--model', 'falls', '--data', data, '--threshold', 1);
  expect(strictest.recordings.flatMap(({ events }) => events)).toEqual([]);
  const { figures } = await writeReport({ manifests: [out], out: join(scratch(), 'report.html'), svg: scratch() });
  expect(figures.some((path) => path.endsWith('alarms.svg'))).toBe(true);
});

test('a tracked table gets the windows that its frames get as they come', async () => {
  const frames = filmed(10).map(({ seconds, points }) => {
    const people = [seconds < 1 && { track: '1', points }, seconds > 3.25 && { track: '2', points }];
    return { seconds, people: people.filter(Boolean) };
  });
  const [header, ...rows] = tableOfFrames(filmed(10)).trim().split('\n');
  const tracked = frames.flatMap(({ people }, at) => people.map(({ track }) => `${track},${rows[at]}`));
  const data = filesOf({ 'room.csv': [`track,${header}`, ...tracked].join('\n') });
  const { recordings } = await run('detect', '--model', 'falls', '--data', data, '--each-window');
  const logits = recordings.flatMap(({ answers }) => answers.flatMap((answer) => answer.logits));
  const live = await watch(frames);
  expect(recordings.map(({ track, events }) => [track, events.length])).toEqual([
    ['1', 0],
    ['2', 1],
  ]);
  expect(logits).toHaveLength(live.logits.length);
  expect(maxDifference(logits, live.logits)).toBeLessThan(0.01);
});

test('the ignore list leaves out every track of a recording', async () => {
  const [header, ...rows] = tableOfFrames(walking(10)).trim().split('\n');
  const pair = [`track,${header}`, ...rows.flatMap((row) => [`1,${row}`, `2,${row}`])].join('\n');
  const data = filesOf({ 'pair.csv': pair, 'alone.csv': tableOfFrames(walking(10)) });
  const ignore = join(filesOf({ 'ignore.txt': 'pair.mp4' }), 'ignore.txt');
  const { recordings } = await run('detect', '--model', 'falls', '--data', data, '--ignore', ignore);
  expect(recordings.map(({ id }) => id)).toEqual(['alone']);
});

test('footage without labels gives a threshold that silences it, and cannot erase the detector', async () => {
  const stumble = (at) => pictured(FALL.from + Math.max(0, 0.62 - 0.6 * Math.abs(at - 4)) + at / 1000);
  const table = tableOfFrames(filmed(10, stumble, { to: 8 }));
  const data = filesOf({ 'a.csv': table });
  const { alarms, stderr } = await run('evaluate', '--model', 'falls', '--data', data, '--false-alarms', 2);
  expect(stderr).toMatch(/has no labels[\s\S]*8.0 s of footage is too short.*takes 90 min/);
  const eventsAt = async (threshold) =>
    (await run('detect', '--model', 'falls', '--data', data, '--threshold', threshold)).recordings[0].events;
  expect(await eventsAt(alarms.wanted.threshold)).toEqual([]);
  expect(await eventsAt(alarms.wanted.threshold - 0.01)).toHaveLength(1);

  const quiet = filesOf({ 'no fall/a.csv': table, 'no fall/b.csv': tableOfFrames(walking(10)) });
  const tuned = await run('train', '--init', 'falls', '--data', quiet, '--label-from', 'folder', '--out', scratch());
  expect(tuned).toMatchObject({ refused: true, stderr: expect.stringMatching(/would forget "fall".*--false-alarms/) });
});

test("a user's clips with one label each, at several rates, train a detector that finds the moment", async () => {
  const clips = range(6).flatMap((take) => {
    const [fps, from] = [[10, 15, 30][take % 3], take / 2];
    return [
      [`fall/${take}.csv`, tableOfFrames(filmed(fps, pictured, { from, to: 9 }))],
      [`no fall/${take}.csv`, tableOfFrames(filmed(fps, pictured, { from: 7 + from }))],
    ];
  });
  const out = scratch();
  const manifest = await run(
    'train',
    '--config',
    'falls',
    '--data',
    filesOf(Object.fromEntries(clips)),
    '--epochs',
    3,
    '--out',
    out,
  );
  expect(manifest.stderr).toMatch(/event is taken to be at the fastest drop: 6/);
  expect(manifest.window).toMatchObject({ frames: 16, seconds: 3, background: 'no fall', padded: true });
  const file = join(out, 'model.safetensors');
  expect(formatVersionOf(await loadModel(file))).toBe(3);
  const data = filesOf({ 'room.csv': tableOfFrames(filmed(25)) });
  expectTheFall((await run('detect', '--model', file, '--data', data, '--threshold', 0.5)).recordings[0]);
});
