import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { range } from '../../../common/arrays.js';
import { scratchFolders } from '../../../common/testing/folders.js';
import { openDataset } from '../../../data/open.js';
import { inputSpec, loadModel } from '../../../model/model.js';
import { eventually } from '../../../server/testing/processes.js';
import { tableOf } from '../testing/tables.js';
import { feedForEver } from './camera.js';
import { Feeds } from './feeds.js';
import { framesOf, inRealTime } from './recording.js';

const scratch = scratchFolders();

afterEach(() => vi.useRealTimers());

function table(text) {
  const path = join(scratch(), 'room.csv');
  writeFileSync(path, text);
  return path;
}

test("tracked people are played together, and a tracker's pause is an empty room", async () => {
  const track = (person, first) => range(10).map((at) => ({ frame: first + at, shown: true, person }));
  const path = table(tableOf([...track(1, 0), ...track(2, 5), ...track(3, 40)].sort((a, b) => a.frame - b.frame)));
  const frames = [...framesOf(await openDataset(path, { whole: true }), 30)];
  expect(frames.map(({ number }) => number)).toEqual(range(50));
  expect(frames.map(({ seconds }) => Math.round(10 * seconds))).toEqual(range(50));
  const tracks = [0, 7, 12, 30, 45].map((at) => frames[at].people.map((person) => person.track).join());
  expect(tracks).toEqual(['1', '1,2', '2', '', '3']);
});

test('frames come at their times, a busy moment is made up for, and a new recording follows at once', async () => {
  vi.useFakeTimers();
  const frames = [5, 5.1, 5.2, 5.3, 8].map((seconds) => ({ seconds }));
  const [start, times] = [performance.now(), []];
  const playing = (async () => {
    const later = [0, 2].map((number) => ({ number, recording: 'b' }));
    for await (const { seconds } of inRealTime([...frames, ...later], 4, new AbortController().signal)) {
      times.push(performance.now() - start);
      if (seconds === 5.1) await new Promise((resolve) => setTimeout(resolve, 150));
    }
  })();
  await Promise.all([vi.runAllTimersAsync(), playing]);
  expect(times.map((time) => Math.round(time / 10))).toEqual([0, 10, 25, 30, 300, 325, 375]);
});

test('a camera is opened again for ever, whether it fails or ends, and its room is told why', async () => {
  vi.useFakeTimers();
  const [stop, room] = [new AbortController(), { push: vi.fn(), interrupt: vi.fn() }];
  const open = vi.fn().mockRejectedValue(new Error('refused'));
  const feeding = feedForEver(open, room, stop.signal);
  await vi.advanceTimersByTimeAsync(3600_000);
  open.mockResolvedValueOnce([{ number: 0 }]);
  await vi.advanceTimersByTimeAsync(10_000);
  stop.abort();
  await feeding;
  expect(room.push.mock.calls).toEqual([[{ number: 0 }]]);
  expect([...new Set(room.interrupt.mock.calls.flat())]).toEqual(['refused', 'the camera has closed its stream']);
});

test('a pipe that closes or fails leaves its own room blind, and the others go on', async (context) => {
  const [closed, bad, open] = ['closed', 'bad', 'open'].map((name) => join(scratch(), name));
  context.skip(spawnSync('mkfifo', [closed, bad, open]).status !== 0, 'needs mkfifo');
  const text = tableOf(range(6).map((frame) => ({ frame, shown: true })));
  const sources = new Map(Object.entries({ closed, bad, open, file: table(text) }));
  const feeds = new Feeds(sources, { signal: new AbortController().signal });
  const rooms = { push: vi.fn(), interrupt: vi.fn(), finish: vi.fn(), end: vi.fn() };
  await feeds.find();
  const playing = feeds.play(rooms, inputSpec(await loadModel('falls')), () => undefined);
  await Promise.all([writeFile(closed, text), writeFile(bad, '\0\0\0binary')]);
  await eventually(() => expect(rooms.interrupt).toHaveBeenCalledWith('closed', 'its pipe was closed'));
  await writeFile(open, text);
  await expect(playing).rejects.toThrow(/^bad: .*expected text/);
  expect(rooms.interrupt.mock.calls.map(([room]) => room).sort()).toEqual(['bad', 'closed']);
  expect(rooms.finish.mock.calls.flat()).toEqual(['file', 'open']);
  expect([...sources.keys()].map((room) => feeds.framesFrom(room))).toEqual([6, 0, 6, 6]);
});
