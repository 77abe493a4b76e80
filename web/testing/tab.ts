/** What the tests of the page share: a small model, a server that can be restarted, and a tab to work in. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { parents } from '../../data/graphs/graph.js';
import { builtinGraph } from '../../data/graphs/skeletons.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { compile } from '../../server/compiled/deployment.js';
import { serve } from '../../server/serve.js';

export const TOKEN = 'a-token-0123456789abcdef';
export const JOINTS = 33;
const PATIENCE_MS = 120_000;

export const eventually = (check) => vi.waitFor(check, { timeout: PATIENCE_MS, interval: 50 });

/** A random model of MediaPipe's joints, as a release made them. Every window is an event of one of its classes. */
export async function smallModel(out, { seed = 0, ...more } = {}) {
  const preprocessing = {
    coordinates: 3,
    confidence: false,
    centre: 0,
    parents: parents(builtinGraph('mediapipe-pose')),
    normaliseSize: false,
    features: ['position'],
    window: { frames: 8, hop: 8, background: null },
    ...more,
  };
  const joints = preprocessing.parents.length;
  // Without squares its keys take a quarter of a megabyte, and every restart of the server has them sent again.
  const blocks = [{ channels: 2, activations: ['pruned', 'pruned'] }];
  const { model: plain } = randomModel(smallArchitecture({ inputChannels: 3, frames: 4, joints, blocks }), 1, seed);
  const model = { ...plain, preprocessing, classNames: plain.classNames.map((name) => `<i>${name}`) };
  return { ...(await compile({ model, out })), model };
}

/** A server that keeps its port through `stop` and `start`. `reset` starts it again only if it is not as it began. */
export async function restartable(options) {
  let running = await serve({ ...options, port: 0 });
  let asItBegan = true;
  const { url } = running;
  const stop = () => {
    asItBegan = false;
    return running.close();
  };
  const start = async (changes?) => {
    await stop();
    running = await serve({ ...options, ...changes, port: Number(new URL(url).port) });
    asItBegan = !changes;
  };
  return { url, stop, start, reset: () => asItBegan || start() };
}

/** A table of random poses, 30 a second. `arrange` may change the order of its rows. */
export function writeTable(folder, { joints = JOINTS, frames, recordings = 1, arrange = (rows) => rows }) {
  const random = new Random(1);
  const values = range(joints).flatMap((joint) => [`x${joint}`, `y${joint}`, `z${joint}`]);
  const rows = range(recordings).flatMap((recording) =>
    range(frames).map((frame) => [
      ...(recordings > 1 ? [`take-${recording}`] : []),
      frame,
      (frame / 30).toFixed(3),
      ...values.map(() => random.uniform(0.1, 1).toFixed(3)),
    ]),
  );
  const path = join(folder, 'room.csv');
  const header = [...(recordings > 1 ? ['recording'] : []), 'frame', 'time', ...values];
  writeFileSync(path, `${[header, ...arrange(rows)].join('\n')}\n`);
  return path;
}

/** `prepare` gets the tab before it loads the page. The test fails if the page throws, or asks another host. */
export async function openTab(context, url, scratch, prepare?) {
  const page = await context.newPage();
  page.setDefaultTimeout(PATIENCE_MS);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error));
  page.on('request', (request) => {
    if (!request.url().startsWith(url) && !/^(blob|data):/.test(request.url())) faults.push(request.url());
  });
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await prepare?.(page);
  await page.goto(`${url}/`);
  const press = (name) => page.getByRole('button', { name }).first().click();
  const save = async (name) => {
    const [download] = await Promise.all([page.waitForEvent('download'), press(name)]);
    const path = join(scratch(), download.suggestedFilename());
    await download.saveAs(path);
    return path;
  };
  return {
    page,
    press,
    save,
    async shows(text) {
      await page
        .getByText(text)
        .filter({ visible: true })
        .first()
        .waitFor()
        .catch(async (cause) => {
          throw new Error(`expected ${text} in:\n${await page.locator('body').innerText()}`, { cause });
        });
    },
    text: (id) => page.locator(`#${id}`).textContent(),
    events: () => page.locator('#events li').allTextContents(),
    focus: () => page.evaluate(() => document.activeElement.id || document.activeElement.tagName),
    open: (kind, file) => page.locator(`#${kind}-file`).setInputFiles(file),
    async giveToken(token) {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
    },
    async answers(name = 'Save the answers') {
      const lines = readFileSync(await save(name), 'utf8')
        .trim()
        .split('\n');
      return lines.map((line) => JSON.parse(line));
    },
    /** Stops the server under the first request after so many more answers. `done` resolves when it has. */
    async stopsAfter(answers, server) {
      const isJob = (url) => url.includes('/v1/jobs');
      let left = answers;
      let resolve;
      const done = new Promise((given) => {
        resolve = given;
      });
      page.on('response', (response) => isJob(response.url()) && response.status() === 200 && left--);
      await page.route(
        ({ href }) => isJob(href),
        async (route) => {
          if (left <= 0) {
            left = Infinity;
            resolve(await server.stop());
          }
          await route.fallback();
        },
      );
      return { done };
    },
    /** Whether the browser would ask before leaving. */
    warns: () => page.evaluate(() => !dispatchEvent(new Event('beforeunload', { cancelable: true }))),
  };
}
