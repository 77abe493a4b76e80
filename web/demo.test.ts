/** The page as `demo --serve` offers it, with the package's model of falls. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../common/package.js';
import { scratchFolders } from '../common/testing/folders.js';
import { openDataset } from '../data/open.js';
import { FALL } from '../data/synthetic/fall.js';
import { loadModel } from '../model/model.js';
import { chromiumPath, launchChromium } from '../report/testing/browser.js';
import { serveDemo } from '../run/demo-page.js';
import { detect } from '../run/detect/detect.js';
import { openTab } from './testing/tab.js';

const FALLS = join(packageRoot, '..', 'shared', 'data', 'falls');
const VIDEO = 'coffee1-02';

const scratch = scratchFolders();
const out = scratch();
let server;

beforeAll(async () => {
  server = await serveDemo({ out });
  return server.close;
});

test('the model finds the one fall of the synthetic sample', async () => {
  const dataset = await openDataset(join(out, 'synthetic-recording.csv'), { whole: true });
  const notices = [];
  const { recordings } = await detect({
    model: await loadModel('falls'),
    dataset,
    onNotice: (text) => notices.push(text),
  });
  const [{ events }] = recordings;
  expect([events, notices]).toMatchObject([[{ className: 'fall' }], []]);
  expect(Math.abs(events[0].startSeconds - FALL.to)).toBeLessThan(1.5);
});

/** Runs in the page. Notes when it first says "fall", by the video's clock and by the wall's since the video began. */
function noteTheAlarm() {
  const [video, answer] = ['video', 'class'].map((id) => document.getElementById(id));
  let began;
  video.addEventListener('playing', () => {
    began ??= performance.now();
  });
  new MutationObserver(() => {
    if (answer.textContent !== 'fall') return;
    globalThis.alarm ??= { byVideo: video.currentTime, byWall: (performance.now() - began) / 1000 };
  }).observe(answer, { childList: true });
}

// On a busy machine the video waits for its poses, so the wall's clock counts only where CRYPTOGCN_IDLE is set.
test('without a GPU, a real fall in a video is told within 3 s, and not before', async ({ skip, annotate }) => {
  skip(!chromiumPath || !existsSync(FALLS), 'needs Chromium, and ../shared/data/falls');
  const rows = readFileSync(join(FALLS, 'rooms-falls.csv'), 'utf8').split('\n');
  const [start, end] = rows
    .find((row) => row.startsWith(`${VIDEO},`))
    .split(',')
    .slice(2)
    .map(Number);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const tab = await openTab(browser, server.url, scratch);
  await tab.shows('tested on acted falls only');
  await tab.shows('Play the synthetic recording');
  await tab.page.evaluate(noteTheAlarm);
  await tab.open('video', join(FALLS, 'rooms', `${VIDEO}.mp4`));
  await tab.shows(`The end of ${VIDEO}.mp4`);

  const alarm = await tab.page.evaluate('globalThis.alarm');
  await annotate(`the fall is from ${start} to ${end} s; told at ${JSON.stringify(alarm)}`);
  expect(alarm.byVideo).toBeGreaterThan(start);
  expect(process.env.CRYPTOGCN_IDLE ? alarm.byWall : alarm.byVideo).toBeLessThan(end + 3);
  expect(await tab.events()).toEqual([expect.stringMatching(/^fall .* person 1$/)]);
  expect(await tab.text('last-event')).toContain('fall');
}, 240_000);
