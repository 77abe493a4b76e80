import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { maxAbs } from '../../common/arrays.js';
import { needShared, scratchFolders } from '../../common/testing/folders.js';
import { openDataset } from '../../data/open.js';
import { liveFrames } from '../../pose/node/live.js';
import { hasFfmpeg, hasRtspServer, makeVideo, markAsTurned, serveRtsp } from '../../pose/testing/videos.js';
import { cliError, commandsHere, runCli } from '../testing/run.js';
import { command as detect } from './detect.js';
import { command as inspect } from './inspect.js';
import { command as pose } from './pose.js';

const newFolder = scratchFolders();
const cache = newFolder();
const run = commandsHere(pose, detect, inspect);
const detectIn = async (data) => (await run('detect', '--model', 'falls', '--data', data)).recordings;
const emptyRoom = (path) => makeVideo(path, '-f lavfi -i color=gray:s=64x48:d=4:r=10');

/** Somebody comes in, and falls from 1.55 s to 3.57 s. */
const fallVideo = (context) => needShared(context, 'data', 'falls', 'rooms', 'coffee1-01.mp4');

function expectOneFall(events) {
  expect(events.map(({ className }) => className)).toEqual(['fall']);
  expect(events[0].startSeconds).toBeLessThan(3.57);
  expect(events[0].endSeconds).toBeGreaterThan(1.55);
}

beforeEach((context) => {
  context.skip(!hasFfmpeg, 'needs ffmpeg');
  vi.stubEnv('CRYPTOGCN_CACHE', cache);
  return () => vi.unstubAllEnvs();
});

test('an empty room has a row for each frame and no event, and a bad video stops no other', async () => {
  const [videos, out] = [newFolder(), newFolder()];
  mkdirSync(join(videos, 'night'));
  emptyRoom(join(videos, 'night', 'hall.mkv'));
  writeFileSync(join(videos, 'broken.mp4'), 'no video');
  writeFileSync(join(videos, 'events.csv'), 'recording,label,start_time,end_time\nhall,fall,1,2\n');

  const { refused, stderr, tables } = await run('pose', videos, '--out', out);
  expect([refused, stderr]).toEqual([
    true,
    expect.stringMatching(/no table for .*broken\.mp4: is cut off, or is no video/),
  ]);
  expect(tables).toMatchObject([{ frames: 40, framesWithPeople: 0, tracks: 0 }]);
  const rows = readFileSync(join(out, 'night', 'hall.csv'), 'utf8')
    .trim()
    .split('\n');
  expect([rows.length, rows[40]]).toEqual([41, `39,3.900,${','.repeat(132)}`]);
  expect((await run('pose', videos, '--out', out)).stderr).toContain('hall.csv: already exists');

  expect(await detectIn(videos)).toMatchObject([{ id: 'night/hall', events: [] }]);

  const labels = join(out, 'events.csv');
  const labelled = (unit) => {
    writeFileSync(labels, `recording,label,start_${unit},end_${unit}\nhall,fall,1,2\n`);
    return run('inspect', videos, '--whole', '--labels', labels);
  };
  expect((await labelled('frame')).stderr).toContain('give them as start_seconds and end_seconds');
  expect((await labelled('seconds')).refused).toBe(false);
});

test('without ffmpeg, the message says how to get it', async () => {
  const folder = newFolder();
  writeFileSync(join(folder, 'a.mp4'), 'any');
  expect(await cliError(['inspect', folder], { env: { PATH: folder } })).toMatch(/needs ffmpeg.* install ffmpeg/);
});

test("a camera's password is not said where a file or nothing was expected", async () => {
  const url = 'rtsp://me:hunter2@127.0.0.1:9/room';
  expect((await run('inspect', url)).stderr).toContain('rtsp://127.0.0.1:9/room: expected a file or a folder');
  expect((await run('inspect', 'a', url)).stderr).toContain('Unknown argument: rtsp://127.0.0.1:9/room');
});

test("a real fall is found in a phone's video that is stored on its side, and in its table alike", async (context) => {
  const folder = newFolder();
  const stored = makeVideo(
    join(folder, 'side.mp4'),
    '-i',
    [fallVideo(context)],
    '-an -t 4.5 -vf transpose=cclock -crf 16',
  );
  const video = markAsTurned(stored, join(folder, 'phone.mp4'));
  const { tables } = await run('pose', video, '--out', folder);
  const recordings = await detectIn(video);
  expectOneFall(recordings.flatMap(({ events }) => events));
  expect(await detectIn(tables[0].table)).toEqual(recordings);

  const shares = await openDataset(video, { rate: 1, videoUnits: 'shares' });
  expect(shares.clips[0].frames).toBe(5);
  expect(maxAbs(shares.read(0).values)).toBeLessThan(2);
});

// It runs in real time, so a machine that stalls during the fall misses it.
test('a real fall is found in a stream from an RTSP server', { retry: 2 }, async (context) => {
  context.skip(!hasRtspServer(), "needs GStreamer's RTSP server: python3-gi and gir1.2-gst-rtsp-server-1.0");
  const video = makeVideo(join(newFolder(), 'a.mp4'), '-i', [fallVideo(context)], '-an -t 5 -preset ultrafast -g 25');
  const { port } = await serveRtsp(video, 'me', 'hunter2');
  const url = (password) => `rtsp://me:${password}@127.0.0.1:${port}/room`;

  const refusal = (
    await liveFrames(url('hunter3'))
      .next()
      .catch((error) => error)
  ).message;
  expect(refusal).toContain(`rtsp://127.0.0.1:${port}/room: the camera refused the user name or the password`);
  const { code, stdout, stderr } = await runCli([
    'detect',
    '--model',
    'falls',
    '--data',
    url('hunter2'),
    '--events',
    '--json',
  ]);
  expect([code, stderr]).toEqual([0, expect.stringContaining('the stream has ended')]);
  expectOneFall(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );
  expect(refusal + stdout + stderr).not.toContain('hunter');
});
