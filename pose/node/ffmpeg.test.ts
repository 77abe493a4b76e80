import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { hasFfmpeg, makeVideo, markAsTurned } from '../testing/videos.js';
import { decode } from './ffmpeg.js';
import { livePictures, VideoLost } from './live.js';

const newFolder = scratchFolders();
const scratch = (name) => join(newFolder(), name);
const pattern = (seconds, rate) => `-f lavfi -i testsrc=s=64x48:d=${seconds}:r=${rate}`;

beforeEach((context) => context.skip(!hasFfmpeg, 'needs ffmpeg'));

async function decoded(path, options = {}) {
  const [pictures, notices] = [[], []];
  for await (const one of decode(path, { ...options, onNotice: (notice) => notices.push(notice) })) pictures.push(one);
  return { pictures, notices, times: pictures.map(({ seconds }) => seconds) };
}

function cutOff(path) {
  const whole = readFileSync(path);
  writeFileSync(path, whole.subarray(0, 0.6 * whole.length));
  return path;
}

test("pictures are left out to meet the rate, and keep the video's own times", async () => {
  const path = makeVideo(scratch('a.mkv'), pattern(0.6, 25));
  expect((await decoded(path, { rate: 2 })).times).toEqual([0, 0.52]);
  const { times, notices } = await decoded(path);
  expect({ times, notices }).toEqual({ times: [0, 0.12, 0.2, 0.32, 0.4, 0.52], notices: [] });
});

test('a variable frame rate is neither filled in nor evened out', async () => {
  const kept = [0, 1, 2, 3, 10, 25, 26, 59];
  const select = `-vf select=${kept.map((frame) => `eq(n\\,${frame})`).join('+')} -vsync vfr`;
  const { times } = await decoded(makeVideo(scratch('a.mp4'), pattern(3, 20), select));
  expect(times).toEqual([0, 0.1, 0.5, 1.25, 1.3, 2.95]);
});

test("a phone's video is turned upright", async () => {
  const leftRed = '-f lavfi -i color=blue:s=64x32:d=0.1,drawbox=w=32:h=32:c=red:t=fill';
  const path = markAsTurned(makeVideo(scratch('a.mp4'), leftRed), scratch('turned.mp4'));
  const [{ picture }] = (await decoded(path)).pictures;
  expect([picture.width, picture.height]).toEqual([32, 64]);
  const red = (row) => picture.data[3 * (32 * row + 16)] > 128;
  expect([red(8), red(56)]).toEqual([true, false]);
});

test('pixels are made square, and a large picture smaller', async () => {
  const path = makeVideo(scratch('a.mkv'), '-f lavfi -i color=s=1440x1080:d=0.04 -vf setsar=4/3 -c:v mjpeg');
  const [{ picture, scale }] = (await decoded(path)).pictures;
  expect([picture.width, picture.height, scale]).toEqual([960, 540, 2]);
});

test.each([
  ['a.mp4', '-movflags faststart'],
  ['a.mkv', '-g 5'],
  ['a.avi', '-g 5'],
])('%s that is cut off gives the pictures that it has, and says so', async (name, flags) => {
  const { times, notices } = await decoded(cutOff(makeVideo(scratch(name), pattern(6, 10), `-c:v mjpeg ${flags}`)));
  expect(times.length).toBeGreaterThan(20);
  expect(notices).toEqual([expect.stringMatching(/may be cut off: its pictures end at 3\.\d s of 6\.0 s|is damaged/)]);
});

test('a file that gives no picture is refused, with the cause', async () => {
  const text = scratch('text.avi');
  writeFileSync(text, 'no video');
  await expect(decoded(text)).rejects.toThrow(`${text}: is damaged, or is no video`);
  await expect(decoded(cutOff(makeVideo(scratch('a.mp4'), pattern(1, 10))))).rejects.toThrow('a.mp4: is cut off');
  await expect(decoded(makeVideo(scratch('a.mp4'), '-f lavfi -i sine=d=0.2'))).rejects.toThrow('a.mp4: has no picture');
});

test('a slow reader of a playing video misses pictures, and gets the last', async () => {
  const times = [];
  for await (const { seconds } of livePictures(makeVideo(scratch('a.mkv'), pattern(1.5, 10)), {})) {
    if (times.push(seconds) === 1) await setTimeout(2000);
  }
  expect(times.length).toBeLessThan(15);
  expect(times.at(-1)).toBe(1.4);
});

test('a signal ends the pictures quietly', async () => {
  const stop = new AbortController();
  let count = 0;
  for await (const _ of livePictures(makeVideo(scratch('a.mkv'), pattern(60, 1)), { signal: stop.signal })) {
    count++;
    stop.abort();
  }
  expect(count).toBe(1);
});

test('a camera that is silent or gone is lost, and its password is not said', async () => {
  const server = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const place = `127.0.0.1:${server.address().port}/room`;
  const failure = (stallSeconds) =>
    livePictures(`rtsp://me:hunter2@${place}`, { stallSeconds })
      .next()
      .catch((error) => error);
  expect(await failure(0.2)).toStrictEqual(new VideoLost(`rtsp://${place}: sent no picture for 0.4 s`));
  server.close();
  expect((await failure(30)).message).toBe(
    `rtsp://${place}: the connection was refused; check the address and the port`,
  );
});
