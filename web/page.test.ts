import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { scratchFolders } from '../common/testing/folders.js';
import { parents } from '../data/graphs/graph.js';
import { builtinGraph } from '../data/graphs/skeletons.js';
import { openDataset } from '../data/open.js';
import { prepareClip } from '../data/prepare/preprocess.js';
import { tableOf } from '../data/synthetic/recordings.js';
import { expectLogits } from '../he/testing/run.js';
import { forward } from '../model/forward.js';
import { inputSpec } from '../model/model.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { CLIENT_DOCUMENT } from '../protocol/files/client-file.js';
import { readDocument } from '../protocol/files/disk.js';
import { EVALUATION_KEYS, openMessage, REQUEST, verify } from '../protocol/files/messages.js';
import { chromiumPath, launchChromium } from '../report/testing/browser.js';
import { refusal, startRelay } from '../run/client/testing/relay.js';
import { compile } from '../server/compiled/deployment.js';
import { serve } from '../server/serve.js';

/** Of a person. Debian's python3-skimage has this one. */
const PHOTOGRAPH = process.env.CRYPTOGCN_PHOTOGRAPH ?? '/usr/lib/python3/dist-packages/skimage/data/astronaut.png';
const TOKEN = 'a-token-0123456789abcdef';
const JOINTS = 33;

const scratch = scratchFolders();
const film = join(scratch(), 'camera.mjpeg');
const eventually = (check) => vi.waitFor(check, { timeout: 300_000, interval: 100 });
let model, spec, server, browser, context;

beforeAll(async () => {
  if (!chromiumPath) return;
  const preprocessing = {
    coordinates: 3,
    confidence: false,
    centre: 0,
    parents: parents(builtinGraph('mediapipe-pose')),
    normaliseSize: false,
    features: ['position'],
    window: { frames: 8, hop: 8, background: null },
  };
  const { model: plain } = randomModel(smallArchitecture({ inputChannels: 3, frames: 4, joints: JOINTS }));
  model = { ...plain, preprocessing, classNames: plain.classNames.map((name) => `<i>${name}`) };
  const compiled = await compile({ model, out: scratch() });
  spec = await readDocument(CLIENT_DOCUMENT, compiled.client);
  server = await serve({ server: compiled.server, port: 0, tokens: [TOKEN] });
  browser = await launchChromium([
    '--use-fake-device-for-media-stream',
    `--use-file-for-fake-video-capture=${film}`,
    '--enable-unsafe-swiftshader',
  ]);
  context = await browser.newContext();
  context.setDefaultTimeout(300_000);
  return () => Promise.all([browser.close(), server.close()]);
});

/** The page, behind a proxy that notes all that it sends. */
async function openPage(meddle?) {
  const relay = await startRelay(server.url, meddle);
  const page = await context.newPage();
  onTestFinished(() => page.close());
  const [addresses, errors] = [[], []];
  page.on('request', (request) => addresses.push(request.url())).on('pageerror', (error) => errors.push(error));
  await page.goto(`${relay.url}/`);
  const shows = (text) => page.getByText(text).first().waitFor();
  const press = (name) => page.getByRole('button', { name }).click();
  return {
    page,
    shows,
    press,
    relay,
    async giveToken(token) {
      await page.getByLabel('Token').fill(token);
      await press('Connect');
    },
    async save(name) {
      const [download] = await Promise.all([page.waitForEvent('download'), press(name)]);
      const path = join(scratch(), download.suggestedFilename());
      await download.saveAs(path);
      return path;
    },
    async expectOnlyCiphertextsLeft() {
      expect(errors).toEqual([]);
      expect(addresses.filter((url) => !url.startsWith(relay.url) && !/^(blob|data):/.test(url))).toEqual([]);
      for (const { path, body } of relay.calls) {
        expect(path).toMatch(
          /^\/((\w+\.(js|css))?|pose\/[\w.]+|v1\/(client\.json|sample|keys|jobs[\w/]*(\?wait=1)?))$/,
        );
        const kind = path === '/v1/keys' ? EVALUATION_KEYS : REQUEST;
        if (body.length > 0) await verify(await openMessage(kind, spec, [body], path));
      }
      expect(new Set(relay.jobs().map(({ bytes }) => bytes)).size).toBe(1);
    },
  };
}

/** Checks the saved answers for the windows that lie within a recording, and gives them. */
async function expectClearAnswers(answersPath, recordingPath) {
  const dataset = await openDataset(recordingPath, { whole: true });
  const { values, ...shape } = dataset.read(0);
  const [first = 0] = dataset.timeline(0).numbers ?? [];
  const lines = readFileSync(answersPath, 'utf8').trim().split('\n');
  const answers = lines
    .map((line) => JSON.parse(line))
    .filter(({ start, end }) => start >= first && end < first + shape.frames);
  const clear = answers.map(({ start, end }) => {
    const frameOf = (at) => first + (Math.floor(at / JOINTS) % shape.frames);
    const window = values.filter((_, at) => frameOf(at) >= start && frameOf(at) <= end);
    return forward(model, prepareClip({ ...shape, frames: end - start + 1, values: window }, inputSpec(model)));
  });
  expectLogits(answers, clear);
  return { answers, dataset };
}

function recordingOf(joints, frames) {
  const random = new Random(1);
  const path = join(scratch(), 'room.csv');
  const values = Float32Array.from(range(3 * frames * joints), () => random.uniform(0.1, 1));
  writeFileSync(path, tableOf({ frames, joints, values }));
  return path;
}

test('a skeleton file gets the answers of the clear model, and what is in the way is said', async ({ skip }) => {
  skip(!chromiumPath, 'needs Chromium');
  let away = false;
  const tab = await openPage(() => away && refusal(503, 'unavailable', 'away'));
  const { page, shows } = tab;
  await shows('This server needs a token');
  await tab.giveToken('wrong');
  await shows('does not know this token');
  await tab.giveToken(TOKEN);
  await shows('Connected, with 128-bit security');
  await tab.press('Use the camera');
  await shows(/The camera was denied|No camera was found/);

  const play = (path) => page.locator('#skeleton-file').setInputFiles(path);
  await play(recordingOf(17, 8));
  await shows('another skeleton: it takes 33 joints with 3 coordinates, and room.csv has 17 with 3');
  expect(tab.relay.jobs()).toEqual([]);

  const recording = recordingOf(JOINTS, 24);
  await play(recording);
  await shows('Delay');
  await shows('The end of room.csv');
  const { answers } = await expectClearAnswers(await tab.save('Save the answers'), recording);
  expect(answers.map(({ start }) => start)).toEqual([0, 8, 16]);
  expect(await page.locator('#class').textContent()).toBe(answers.at(-1).className);
  expect(await page.locator('#received').textContent()).toContain(tab.relay.jobs().at(-1).request.slice(0, 8));

  away = true;
  await play(recording);
  await shows('The server is away');
  await tab.expectOnlyCiphertextsLeft();
});

test('a camera that shows a person gets the answers of the clear model, and its take is a recording', async ({
  skip,
}) => {
  skip(!chromiumPath || !existsSync(PHOTOGRAPH), 'needs Chromium, and a photograph at CRYPTOGCN_PHOTOGRAPH');
  const studio = await context.newPage();
  await studio.setViewportSize({ width: 256, height: 256 });
  await studio.setContent(
    `<body style="margin:0"><img width="256" src="data:;base64,${readFileSync(PHOTOGRAPH, 'base64')}">`,
  );
  await studio.screenshot({ path: film, type: 'jpeg' });
  await context.grantPermissions(['camera']);

  const tab = await openPage();
  const { page, shows, press, relay } = tab;
  await tab.giveToken(TOKEN);
  await shows('Connected, with');
  await page.getByLabel('Label').fill('sits, "still"');
  await page.getByLabel('Seconds').fill('600');
  await press('Use the camera');
  await press('Record a take');
  await shows(/Recording .*: 59\d s left/);
  const sent = relay.jobs().length;
  await eventually(() => expect(relay.jobs().length).toBeGreaterThan(sent + 2));
  await press('Stop');

  const { answers, dataset } = await expectClearAnswers(
    await tab.save('Save the answers'),
    await tab.save('Save takes'),
  );
  expect(answers.length).toBeGreaterThan(0);
  expect(dataset).toMatchObject({ graph: 'mediapipe-pose', channels: 3, missing: { frames: 0 } });
  expect(dataset.classNames[dataset.clips[0].label] ?? dataset.timeline(0).labels[0]).toBe('sits, "still"');
  await tab.expectOnlyCiphertextsLeft();
}, 400_000);
