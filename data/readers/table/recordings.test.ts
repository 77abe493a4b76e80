import { expect, test } from 'vitest';
import { chunks, range, sum } from '../../../common/arrays.js';
import { Random } from '../../../common/random.js';
import { csvOf, openNoted } from '../../testing/bodies.js';
import { jointOf, scratchFiles } from '../../testing/files.js';
import { streamTable } from './stream.js';

const write = scratchFiles();
const NAMES = range(17).map((joint) => [`x${joint}`, `y${joint}`]);
const pose = (x) => range(17).map((joint) => [x + (joint % 2), joint + 0.5]);
const table = (lead, rows) => csvOf([[lead, NAMES], ...rows]);
const open = (text, options?) => openNoted(write({ 'room.csv': text }, 'room.csv'), options);
const xOf = (clip, person = 0) => range(clip.frames).map((frame) => jointOf(clip, frame, 0, person)[0]);

const ROOM = table(
  ['frame', 'time_ms', 'track', 'label'],
  range(6).flatMap((step) => [
    [10 + 2 * step, 40 * step, 1, step < 4 ? 'walk' : 'fall', pose(step + 1)],
    ...(step % 2 ? [[10 + 2 * step, 40 * step, 7, 'sit', pose(50)]] : []),
  ]),
);

test('opened whole, each tracked person is a recording with a timeline', async () => {
  const dataset = await open(ROOM, { whole: true });
  expect(dataset.clips).toEqual([
    { id: 'room#1', label: undefined, frames: 6, recording: 'room', track: '1' },
    { id: 'room#7', label: 1, frames: 3, recording: 'room', track: '7' },
  ]);
  expect(dataset.timeline(0).labels).toEqual(['walk', 'walk', 'walk', 'walk', 'fall', 'fall']);
  expect(dataset.timeline(1)).toEqual({
    numbers: [12, 16, 20],
    seconds: [0.04, 0.12, 0.2],
    labels: ['sit', 'sit', 'sit'],
  });
  expect(await open(ROOM, { whole: true, together: true })).toMatchObject({ persons: 2, clips: [{ frames: 6 }] });
});

test("otherwise, each person's labels cut their own clips", async () => {
  const { labels, clips } = await open(ROOM);
  expect(clips.map(({ track, frames }, at) => [labels[at], track, frames].join())).toEqual([
    'walk,1,4',
    'sit,7,3',
    'fall,1,2',
  ]);
});

test('a repeated frame number is the same body again, or another one', async () => {
  const rows = (x) =>
    table(
      ['frame'],
      [
        [0, pose(1)],
        [1, pose(x)],
        [1, pose(2)],
        [2, pose(3)],
      ],
    );
  const again = await open(rows(2.125));
  expect([xOf(again.read(0)), again.persons, again.notices]).toEqual([
    [1, 2.125, 3],
    1,
    expect.stringContaining('same body again'),
  ]);
  const other = (await open(rows(40))).read(0);
  expect([xOf(other), xOf(other, 1)]).toEqual([
    [1, 2, 3],
    [0, 40, 0],
  ]);
});

test('whoever is always there stays, and the loss of a passer-by is said', async () => {
  const rows = range(6).flatMap((frame) => [
    [frame, 3, pose(1)],
    [frame, 1 + Number(frame > 2), pose(20 * frame + 20)],
  ]);
  const dataset = await open(table(['frame', 'person'], rows), { maxPersons: 1 });
  expect([xOf(dataset.read(0)), dataset.notices]).toEqual([
    [1, 1, 1, 1, 1, 1],
    expect.stringContaining('bodies were left out'),
  ]);
});

test("DeepLabCut's individuals are bodies", async () => {
  const each = (cell) =>
    ['a', 'b', 'c'].map((mouse) =>
      ['snout', 'tail'].map((part) => ['x', 'y', 'likelihood'].map((axis) => cell({ mouse, part, axis }))),
    );
  const head = Object.entries({ scorer: 'net', individuals: 'mouse', bodyparts: 'part', coords: 'axis' });
  const rows = range(3).map((frame) => [frame, range(6).map((at) => [at + 1.5, frame + 1.5, 0.5])]);
  const dataset = await open(csvOf([...head.map(([name, key]) => [name, each((own) => own[key] ?? key)]), ...rows]));
  expect([dataset.joints, dataset.persons, jointOf(dataset.read(0), 2, 1, 2)]).toEqual([2, 3, [6.5, 3.5, 0.5]]);
});

test('a last row of totals is left out and named, with a word on it or without', async () => {
  const rows = [1, 2, 4].map(pose);
  const totals = rows[0].flat().map((_, column) => sum(rows.map((row) => row.flat()[column])));
  for (const text of [
    table([], [...rows, totals]),
    table(['frame'], [...rows.map((row, at) => [at, row]), ['Total', totals]]),
  ]) {
    expect(await open(text)).toMatchObject({
      clips: [{ frames: 3 }],
      notices: expect.stringContaining('line 5: left out'),
    });
  }
});

test("a misspelt label column is understood, and a nameless one by the other files'", async () => {
  const file = (name) =>
    table(
      [name],
      [
        [0, pose(1)],
        [0, pose(2)],
        [1, pose(3)],
        [1, pose(5)],
      ],
    );
  const dataset = await openNoted(write({ 'a.csv': file('0'), 'b.csv': file('LABEL'), 'c.csv': file('LLABEL') }));
  expect([dataset.labels.join(''), dataset.notices]).toEqual(['010101', expect.stringMatching(/"LLABEL".*\n.*"0"/)]);
});

test("a change of subject divides a table, and names its clips' subjects", async () => {
  const rows = ['ann,a', 'ann,b', 'ann,a', 'bob,a'].map((lead, at) => [lead, pose(at + 1)]);
  expect((await open(table(['actor', 'label'], rows))).clips.map(({ subject }) => subject)).toEqual([
    'ann',
    'ann',
    'ann',
    'bob',
  ]);
});

test.each(['2\n2\n1\n', '0,0,1\n0,0,1\n0,1,0\n'])('a Y file may label clips of equal length: %j', async (labels) => {
  const folder = write({ 'X_train.txt': csvOf(range(6).map((row) => pose(row + 1.5))), 'Y_train.txt': labels });
  expect(await openNoted(`${folder}/X_train.txt`)).toMatchObject({
    labels: ['2', '2', '1'],
    clips: range(3).map(() => ({ frames: 2 })),
  });
});

test('labelled rows that jump about are stills', async () => {
  const random = new Random(0);
  const text = table(
    ['label'],
    range(12).map((row) => [row < 6 ? 'a' : 'b', pose(random.uniform(1, 40))]),
  );
  expect((await open(text)).clips).toHaveLength(12);
  expect((await open(text, { rows: 'frames' })).clips).toHaveLength(2);
});

const LONG = csvOf([
  ['frame', 'joint', 'x', 'y'],
  ...range(9).flatMap((frame) => pose(frame + 1).map((point, joint) => [frame, joint, point])),
]);

test.each([
  ['tracked people', ROOM, 'utf8'],
  ['a row a joint', LONG, 'utf8'],
  [
    'no header, in UTF-16 with CRLF',
    `\ufeff${csvOf(range(9).map((frame) => pose(frame + 1.5))).replaceAll('\n', '\r\n')}`,
    'utf16le',
  ],
])('a stream of %s gives the frames of the file', async (_, text, encoding) => {
  const bytes = Buffer.from(text, encoding);
  async function* pieces() {
    for (const piece of chunks([...bytes], 37)) yield Uint8Array.from(piece);
  }
  const frames = [];
  for await (const frame of streamTable(pieces(), 'input')) frames.push(frame);
  const dataset = await open(bytes, { whole: true });
  const { numbers = range(frames.length), seconds = numbers.map(() => undefined) } = dataset.timeline(0);
  expect(frames.map((frame) => [frame.number, frame.seconds, frame.bodies[0].clip.values[0]])).toEqual(
    xOf(dataset.read(0)).map((x, at) => [numbers[at], seconds[at], x]),
  );
});

test('a streamed row is handed on before the next one is asked for', async () => {
  let sent = 0;
  async function* rows() {
    yield Buffer.from(`${table(['frame'], [])}\n`);
    for (sent = 1; sent <= 20; sent++) yield Buffer.from(`${csvOf([[sent, pose(sent)]])}\n`);
  }
  const delays = [];
  for await (const { number } of streamTable(rows(), 'input')) delays.push(sent - number);
  expect(delays).toEqual([4, 3, 2, 1, ...range(16).fill(0)]);
});
