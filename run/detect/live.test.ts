import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { startCli } from '../../cli/testing/run.js';
import { range } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { loadModel } from '../../model/model.js';
import { loadAddon } from '../../native/addon.js';
import { compile } from '../../server/compiled/deployment.js';
import { serve } from '../../server/serve.js';
import { connect } from '../client/index.js';
import { openRooms } from '../client/rooms.js';
import { startLink } from '../client/testing/link.js';

const scratch = scratchFolders();
const keys = scratch();
const withAddon = test.skipIf(!loadAddon());
const soon = (get) => expect.poll(get, { timeout: 60_000, interval: 20 });
let model, first, server;

beforeAll(async () => {
  if (!loadAddon()) return;
  model = await loadModel('falls');
  first = await compile({ model, batch: 2, out: scratch() });
  server = await serve({ server: first.server, port: 0 });
  return server.close;
});

/** COCO's 17 joints of somebody who sways, 5 frames a second. */
const HEIGHTS = [10, 8, 8, 9, 9, 30, 30, 55, 55, 75, 75, 85, 85, 125, 125, 165, 165];
const pointsAt = (frame) => HEIGHTS.map((y, joint) => [100 + (joint % 2 ? 12 : -12) + (frame % 7), y]);
const framesOf = (from, to) =>
  range(to - from).map((at) => ({ seconds: (from + at) / 5, points: pointsAt(from + at) }));

withAddon('through a real link that is cut, silent and slow, a stream says so and answers every window', async () => {
  const link = await startLink(server.url);
  const client = await connect(link.url, { keys });
  onTestFinished(() => client.close());
  const [answers, blind] = [[], []];
  const listeners = { onWindow: (answer) => answers.push(answer), onBlind: (cause) => blind.push(cause) };
  await client.classify([range(16).map(() => pointsAt(0))]);
  const stream = client.stream({ ...listeners, outageSeconds: 0.5, stallSeconds: 600 });
  let pushed = 0;
  const push = (windows) => {
    for (const frame of framesOf(pushed, pushed + 5 * windows)) stream.push(frame);
    pushed += 5 * windows;
  };
  for (const [state, cause] of [
    ['cut', /connection was cut|no answer comes/],
    ['silent', /no answer comes/],
  ]) {
    link.set(state);
    push(4);
    await soon(() => blind.at(-1)).toMatch(cause);
    link.set('up', state === 'silent' ? 1e6 : undefined);
    await soon(() => answers.length).toBe(pushed / 5 - 2);
    await soon(() => blind.at(-1)).toBe(undefined);
  }
  expect(await stream.end()).toMatchObject({ skipped: 0, unexamined: [], events: [] });
  expect(new Set(answers.map(({ end, start }) => `${start} ${end}`)).size).toBeGreaterThan(6);
  expect(answers.filter(({ className }) => className !== 'no fall')).toEqual([]);
});

withAddon('detect goes on past a torn row, says when it is blind, and exits with 2 for what it left', async () => {
  const link = await startLink(server.url);
  const { child, finished } = startCli([
    'detect',
    '--url',
    link.url,
    '--keys',
    keys,
    '--data',
    '-',
    '--live',
    '--json',
  ]);
  onTestFinished(() => child.kill('SIGKILL'));
  const lines = [];
  createInterface(child.stdout).on('line', (line) => lines.push(JSON.parse(line)));
  const rowsOf = (from, to) => framesOf(from, to).map(({ seconds, points }) => `${seconds},${points.flat()}\n`);
  const header = `time,${HEIGHTS.map((_, joint) => `x${joint},y${joint}`)}\n`;
  child.stdin.write([header, ...rowsOf(0, 10), '2,88,"1\n', ...rowsOf(11, 21)].join(''));
  await soon(() => lines.some(({ end, className }) => end >= 19 && className)).toBe(true);
  link.set('cut');
  child.stdin.write(rowsOf(21, 40).join(''));
  await setTimeout(200);
  await soon(() => lines.at(-1)).toMatchObject({ state: 'blind', className: null, error: expect.any(String) });
  child.kill('SIGTERM');
  const { code, stderr } = await finished;
  expect(code).toBe(2);
  expect(lines.findLast(({ unexamined }) => unexamined).unexamined).toMatchObject({ endSeconds: 7.8 });
  const skipped = lines.reduce((total, { unexamined }) => total + (unexamined?.windows ?? 0), 0);
  expect(stderr).toMatch(/line 12: .* The row is left out/);
  expect(stderr).toContain(`skipped ${skipped} of`);
});

withAddon('rooms follow a server that comes back with another model, unless they are pinned to the first', async () => {
  const second = await compile({ model, batch: 3, out: scratch() });
  const old = await serve({ server: first.server, port: 0 });
  const stop = new AbortController();
  const [pinned, following] = [{ client: first.client, keys }, { keys: scratch() }].map((own) => {
    const causes = [];
    const rooms = openRooms({
      url: old.url,
      rooms: ['a'],
      outageSeconds: 0.5,
      onChange: ({ cause }) => causes.push(cause),
      stallSeconds: 600,
      signal: stop.signal,
      ...own,
    });
    onTestFinished(() => {
      stop.abort();
      return rooms.end();
    });
    return { rooms, causes };
  });
  const models = await Promise.all([pinned, following].map(({ rooms }) => rooms.connected));
  for (const { rooms } of [pinned, following]) rooms.push('a', {});
  await old.close();
  const next = await serve({ server: second.server, port: Number(new URL(old.url).port) });
  onTestFinished(next.close);
  await soon(() => following.rooms.model.model).not.toBe(models[1].model);
  for (const frame of framesOf(0, 12)) following.rooms.push('a', frame);
  await soon(() => following.rooms.status('a')).toMatchObject({ state: 'ok', windows: 1, waiting: 0 });
  await soon(() => pinned.causes.at(-1)).toMatch(/wrong model: it .* differs/);
});
