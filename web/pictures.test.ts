/** The page in Chromium, with a camera and with videos. Most tests put a script in the place of the pose finder. */
import { execFileSync, execSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { range } from '../common/arrays.js';
import { scratchFolders } from '../common/testing/folders.js';
import { openDataset } from '../data/open.js';
import { prepareClip } from '../data/prepare/preprocess.js';
import { sliceFrames } from '../data/windows/frames.js';
import { expectLogits } from '../he/testing/run.js';
import { forward } from '../model/forward.js';
import { inputSpec } from '../model/model.js';
import { chromiumPath, launchChromium } from '../report/testing/browser.js';
import { eventually, JOINTS, openTab, restartable, smallModel } from './testing/tab.js';

/** Of a person. Debian's python3-skimage has this one. */
const PHOTOGRAPH = process.env.CRYPTOGCN_PHOTOGRAPH ?? '/usr/lib/python3/dist-packages/skimage/data/astronaut.png';
const hasFfmpeg = spawnSync('ffmpeg', ['-version']).status === 0;

const WEBM = ['-c:v', 'libvpx', '-deadline', 'realtime', '-pix_fmt', 'yuv420p'];

const scratch = scratchFolders();
let small, server, context;

const ffmpeg = (...args) => execFileSync('ffmpeg', ['-v', 'error', '-y', ...args]);

function videoOf(name, seconds, ...options) {
  const path = join(scratch(), name);
  ffmpeg('-f', 'lavfi', '-i', `testsrc=size=160x90:rate=2:duration=${seconds}`, ...options, path);
  return path;
}

/** People who move right by ten pixels a second. The page's global `finder` says how it behaves, and can be changed. */
function scriptFinder(page, finder) {
  return page.addInitScript((finder) => {
    globalThis.finder = finder;
    const { getUserMedia } = MediaDevices.prototype;
    navigator.mediaDevices.getUserMedia = async (wanted) => {
      globalThis.stream = await getUserMedia.call(navigator.mediaDevices, wanted);
      return globalThis.stream;
    };
    const Real = Worker;
    const postMessage = ({ seconds }, [port]) => {
      const points = Array.from({ length: 33 }, (_, joint) => [20 + 10 * seconds, 2 * joint + 9, -8, 0.9]);
      const people = finder.tracks.map((track) => ({ track, points }));
      setTimeout(() => port.postMessage(finder.failure ? { failure: finder.failure } : { people }), finder.delay);
    };
    globalThis.Worker = new Proxy(Real, {
      construct: (_, [url, options]) => (/pose/.test(url) ? { postMessage, terminate() {} } : new Real(url, options)),
    });
  }, finder);
}

async function record(tab, label, seconds) {
  await tab.page.getByLabel('Label').fill(label);
  await tab.page.getByLabel('Seconds').fill(String(seconds));
  await tab.press('Record a take');
}

/** The answers for the windows within a take are the model's for that take, once its values are divided by `units`. */
function expectAnswersFor(dataset, answers, model, units) {
  const { values, ...shape } = dataset.read(0);
  const take = { ...shape, values: values.map((value, at) => value / units[Math.floor(at / shape.frames / JOINTS)]) };
  const [first] = dataset.timeline(0).numbers;
  const isSeen = (number) => number >= first && number < first + take.frames && values[(number - first) * JOINTS] !== 0;
  const within = answers.filter(({ start, end }) => range(end - start + 1).every((at) => isSeen(start + at)));
  expect(within.length).toBeGreaterThan(0);
  const inputOf = ({ start, end }) => prepareClip(sliceFrames(take, start - first, end - start + 1), inputSpec(model));
  expectLogits(
    within,
    within.map((answer) => forward(model, inputOf(answer))),
  );
}

describe.skipIf(!chromiumPath || !hasFfmpeg)('where there are Chromium and ffmpeg', { timeout: 400_000 }, () => {
  beforeAll(async () => {
    small = await smallModel(scratch());
    server = await restartable({ server: small.server });
    const browser = await launchChromium(['--use-fake-device-for-media-stream=fps=5']);
    context = await browser.newContext({ permissions: ['camera'] });
    return () => Promise.all([browser.close(), server.stop()]);
  });

  test('a person is found in pixels, and a released model gets shares of the picture', async ({ skip }) => {
    skip(!existsSync(PHOTOGRAPH), 'needs a photograph at CRYPTOGCN_PHOTOGRAPH');
    const video = join(scratch(), 'person.webm');
    ffmpeg('-loop', '1', '-r', '2', '-i', PHOTOGRAPH, '-t', '9', '-vf', 'scale=256:256,pad=384:256', ...WEBM, video);
    const tab = await openTab(context, server.url, scratch);
    await tab.open('video', video);
    await tab.press('Pause');
    await record(tab, '=sits, "still"', 0.6);
    await tab.shows('"still" 0.6 s');
    await tab.press('Stop');
    await tab.shows('Stopped.');

    const dataset = await openDataset(await tab.save('Save takes'), { whole: true });
    expect(dataset).toMatchObject({ graph: 'mediapipe-pose', channels: 3, missing: { frames: 0 } });
    expect(dataset.classNames[dataset.clips[0].label] ?? dataset.timeline(0).labels[0]).toBe('=sits, "still"');
    const { values, frames } = dataset.read(0);
    // The astronaut's nose is at about (112, 63).
    expect(Math.hypot(values[0] - 112, values[frames * JOINTS] - 63)).toBeLessThan(10);
    expectAnswersFor(dataset, await tab.answers(), small.model, [384, 256, 384]);
  });

  test('slow poses, a muted camera and a pose finder that fails are each said', async () => {
    const tab = await openTab(context, server.url, scratch, (page) => scriptFinder(page, { tracks: ['1', '2'] }));
    await tab.press('Use the camera');
    await tab.shows('Delay');
    expect(await tab.page.locator('#player').isHidden()).toBe(true);
    await tab.page.evaluate('finder.delay = 400');
    await record(tab, 'wave', 2);
    expect([await tab.warns(), await tab.focus()]).toEqual([true, 'record']);
    await tab.shows('Poses come too slowly');
    await tab.shows('That take of “wave” has too few poses');
    await tab.press('Remove');
    expect(await tab.focus()).toBe('label');

    await tab.page.evaluate(() => {
      finder.delay = 0;
      Object.defineProperty(stream.getTracks()[0], 'muted', { value: true, configurable: true });
    });
    await tab.shows('the camera gives no picture');
    await eventually(async () => expect(await tab.text('class')).toBe('Blind'));
    // Only a gap of over a second is named, and the next pose reaches back by most of one.
    await tab.page.waitForTimeout(2500);
    await tab.page.evaluate('delete stream.getTracks()[0].muted');
    await tab.shows(/Not examined .* s: the camera gives no picture/);
    await tab.shows('Delay');

    await tab.page.evaluate('finder.failure = "out of memory"');
    await tab.shows('The pose finder has failed: out of memory');
    await tab.shows('Stopped.');
    expect(await tab.text('class')).toBe('–');
    expect(new Set((await tab.answers()).flatMap(({ track }) => track ?? []))).toEqual(new Set(['1', '2']));
  });

  test('a camera is blind while the server is away, and its windows are caught up with', async () => {
    onTestFinished(server.reset);
    const tab = await openTab(context, server.url, scratch, (page) => scriptFinder(page, { tracks: ['1'] }));
    await tab.stopsAfter(1, server);
    await tab.press('Use the camera');
    await tab.shows(/Nothing is being examined: .*does not answer/);
    expect(await tab.text('class')).toBe('Blind');
    // New windows would go first, and on a busy machine take every place.
    await tab.page.evaluate('stream.getTracks()[0].enabled = false');
    await server.start();
    await tab.shows('Connected, with');
    await eventually(async () => {
      const lines = await tab.answers();
      expect(lines.some(({ late, delaySeconds }) => late && delaySeconds > 3)).toBe(true);
    });
  });

  test('a video is paused and sought to mark one second, waits for the server, and finds a new model', async () => {
    onTestFinished(server.reset);
    const tab = await openTab(context, server.url, scratch, (page) => scriptFinder(page, { tracks: ['1'] }));
    const time = () => tab.page.locator('#video').evaluate(({ currentTime, paused }) => ({ currentTime, paused }));
    const video = videoOf('room.webm', 30, ...WEBM);
    await tab.open('video', video);
    await tab.shows('Delay');
    await tab.press('Pause');
    await tab.page.getByLabel('Position').fill('20');
    await tab.shows('20.0 of 30.0 s');
    await record(tab, 'fall', 1);
    await tab.shows('fall 1.0 s');
    await server.stop();
    await eventually(async () => expect((await time()).paused).toBe(true));
    await server.start();
    await tab.page.getByLabel('Position').fill('29.5');
    await tab.shows('The end of room.webm');

    const dataset = await openDataset(await tab.save('Save takes'), { whole: true });
    const { values } = dataset.read(0);
    expect(dataset.timeline(0).numbers).toEqual(range(30).map((frame) => 600 + frame));
    for (const frame of range(30)) expect(values[frame * JOINTS]).toBeCloseTo(20 + (10 * (600 + frame)) / 30, 1);
    expectAnswersFor(dataset, await tab.answers(), small.model, [160, 90, 160]);

    const other = await smallModel(scratch(), { parents: [0, 0] });
    await server.start({ server: other.server });
    await tab.open('video', video);
    await tab.shows('it takes 2 joints with 3 coordinates, and a picture gives');
    await server.start();
    await tab.shows('Delay');
    expect(await tab.page.locator('#model-problem').isHidden()).toBe(true);
  });

  test('a video that the browser cannot play gets advice that works', async () => {
    const tab = await openTab(context, server.url, scratch, (page) => scriptFinder(page, { tracks: [] }));
    const video = videoOf('old.avi', 1.5, '-c:v', 'mpeg4');
    await tab.open('video', video);
    await tab.shows('old.avi: this browser cannot play it');
    const [, command] = /"(ffmpeg .*)"/.exec(await tab.text('source-problem'));
    execSync(command, { cwd: join(video, '..'), stdio: 'ignore' });
    await tab.open('video', join(video, '..', 'converted.webm'));
    await tab.shows('The end of converted.webm');
    expect(await tab.text('class')).toBe('Nobody');
  });
});
