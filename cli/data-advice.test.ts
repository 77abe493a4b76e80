import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { csvOf } from '../data/testing/bodies.js';
import { eighths, fixture, handCsv, npyOf, scratchFiles } from '../data/testing/files.js';
import { command as convert } from './commands/convert.js';
import { command as inspect } from './commands/inspect.js';
import { command as train } from './commands/train.js';
import { commandsHere } from './testing/run.js';

const write = scratchFiles();
const run = commandsHere(inspect, convert);

const random = new Random(0);
const noise = (rows, columns) => csvOf(range(rows).map(() => range(columns).map(() => random.uniform(0.1, 0.9))));
const withColumn = (name, cells) =>
  handCsv(4)
    .split('\n')
    .map((line, row) => `${line},${row ? cells[row - 1] : name}`)
    .join('\n');
const file = (name, content) => write({ [name]: content }, name);

test.each([
  ['numbers of no known width', 'a.csv', noise(30, 114), true],
  ['axes that could be two things', 'a.npy', npyOf([3, 20, 25, 2], eighths(3000)), true],
  ['axes of no known skeleton', 'a.npy', npyOf([1, 11, 3], eighths(33)), true],
  ['a width with two readings', 'a.csv', noise(30, 66), false],
  ['a column that may be the label', 'a.csv', withColumn('outcome', [0, 0, 1, 1]), false],
  ['a legacy code page', 'a.csv', Buffer.from(withColumn('label', range(4).fill('\xe1\xe5\xe3')), 'latin1'), false],
])('each other reading of %s is told, and works', async (_, name, content, refused) => {
  await followReadings(file(name, content), refused);
});

async function followReadings(path, refused, least = 1) {
  const first = await run('inspect', path);
  expect([first.refused, first.otherReadings.length >= least], first.stderr).toEqual([refused, true]);
  for (const { args } of first.otherReadings) {
    expect(first.stderr).toContain(args.join(' '));
    const other = await run('inspect', path, ...args);
    expect(other, other.stderr).toMatchObject({ refused: false, skipped: first.skipped ?? [] });
    expect([other.fingerprint, other.graph]).not.toEqual([first.fingerprint, first.graph]);
  }
}

test.each(readdirSync(fixture('users-files')).filter((name) => name !== 'tuple-pkl'))(
  'each other reading of %s works',
  async (name) => {
    await followReadings(join(fixture('users-files'), name), false, 0);
  },
);

test.each([
  ['a.csv', noise(40, 3), [], /their number with (--joints)/, ['10']],
  ['a.csv', noise(9, 37), [], /describe them with (--row-format)/, ['skip,12xyz']],
  ['a.csv', noise(9, 34), ['--columns', 'u,v'], /(--columns): expected (x,y) or/],
  ['a.csv', noise(9, 34), ['--row-format', '17'], /(--row-format) "17": expected parts such as/, ['17xy']],
  ['a.csv', withColumn('kind', 'aabb'), ['--label-from', 'sort'], /(--label-from); choose folder, file, "(\w+)"/],
  ['a.csv', handCsv(2), ['--encoding', 'russian'], /(--encoding): expected a code page such as (\S+)/],
  ['a.npy', npyOf([4, 3, 7, 5], eighths(420)), ['--axes', 'TV'], /(--axes): expected C, T, V and perhaps M/, ['TCVM']],
])('the advice for %s, case %#, works', async (name, content, args, advice, values = []) => {
  const path = file(name, content);
  const { refused, stderr } = await run('inspect', path, ...args);
  expect([refused, stderr]).toEqual([true, expect.stringMatching(advice)]);
  expect(await run('inspect', path, ...advice.exec(stderr).slice(1), ...values)).toMatchObject({
    refused: false,
    skipped: [],
  });
});

test.each([
  ['a table', () => join(fixture('users-files'), 'crowd-drops-main', 'street.csv')],
  ['an array', () => fixture('clips.npy')],
  ['columns for two hands', () => join(fixture('users-files'), 'two-hands-csv', 'hi_1.csv')],
])("convert's advice on persons works for %s", async (_, path) => {
  const args = ['convert', path(), '--out', join(write({}), 'out.npy'), '--persons', '1'];
  const advice = /(?<=fewer with )--max-persons \d+/.exec((await run(...args)).stderr)[0].split(' ');
  expect((await run(...args, ...advice)).shape.at(-1)).toBe(1);
});

test('train stops where each clip is a class, and its advice finds the labels', async () => {
  const clips = ['ann', 'bob', 'eve', 'joe'].map((name, at) => [
    `${name}.csv`,
    withColumn('kind', 'ab'[at % 2].repeat(4)),
  ]);
  const folder = write(Object.fromEntries(clips));
  const { stderr } = await commandsHere(train)(
    'train',
    '--data',
    folder,
    '--config',
    'demo',
    '--out',
    write({}, 'run'),
  );
  expect(stderr).toMatch(/4 clips have 4 classes.*--label-from COLUMN/);
  expect((await run('inspect', folder, '--label-from', 'kind')).classNames).toEqual(['a', 'b']);
});
