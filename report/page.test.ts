import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { scratchFolders } from '../common/testing/folders.js';
import { writeReport } from './report.js';
import { chromiumPath, illegibleTexts, launchChromium } from './testing/browser.js';
import {
  classNamesFor,
  detection,
  evaluation,
  everything,
  HOSTILE_NAMES,
  search,
  writeManifests,
} from './testing/manifests.js';

const scratch = scratchFolders();
let browser;

beforeAll(async () => {
  browser = chromiumPath && (await launchChromium());
});
beforeEach((context) => context.skip(!chromiumPath, 'needs chromium on PATH'));
afterAll(() => browser?.close());

const HOSTILE_FILES = ['<img src=x onerror=alert(1)>', `"it's" & <b>`, `${'长'.repeat(30)}${'x'.repeat(120)}`];

function hostileRuns() {
  const runs = Object.values({ ...everything(HOSTILE_NAMES), events: detection(HOSTILE_NAMES) }).map((run, at) => {
    const [text] = HOSTILE_NAMES.slice(at);
    const data = { ...run.data, synthetic: false, format: text, split: text };
    const said = { data, machine: { ...run.machine, cpu: text }, versions: { [text]: text }, createdAt: text };
    return [`${HOSTILE_FILES[at % 3]}${at}.json`, { ...run, ...said }];
  });
  return Object.fromEntries(runs);
}

function crowdedRuns() {
  const points = range(13).map((at) => [at < 11 ? 0.95 - 0.002 * at : 0.3, at === 0 ? null : 3000 / 2 ** at]);
  const timed = range(6).map((at) => [`${at}.json`, evaluation({ model: `model-${at}`, passSeconds: 20 + at })]);
  return { 'one-shot.json': search({ points }), 'greedy.json': search(), ...Object.fromEntries(timed) };
}

const CASES = {
  'two classes': () => ({ ...everything(['0', '1']), 'events.json': detection(['0', '1']) }),
  '120 classes': () => everything(classNamesFor(120)),
  'hostile names': hostileRuns,
  'crowded points': crowdedRuns,
};

function reportOn(runs) {
  const folder = scratch();
  return writeReport({ manifests: writeManifests(folder, runs), out: join(folder, 'report.html'), svg: folder });
}

/** Returns the page, unfolded, and a list that gathers its messages, dialogs and further requests. */
async function open(path, width) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const url = pathToFileURL(path).href;
  const events = [];
  page.on('request', (request) => request.url() !== url && events.push(request.url()));
  page.on('console', (message) => events.push(message.text()));
  page.on('pageerror', (error) => events.push(error.message));
  page.on('dialog', (dialog) => events.push(dialog.message()) && dialog.dismiss());
  await page.goto(url);
  await page.locator('details').evaluateAll((all) => all.map((details) => details.toggleAttribute('open')));
  return { page, events };
}

test.each(Object.keys(CASES))('with %s, the page is quiet, fits and can be read, wide and narrow', async (name) => {
  const { page: path } = await reportOn(CASES[name]());
  for (const width of [1280, 375]) {
    const { page, events } = await open(path, width);
    expect(await page.locator('svg:visible').count()).toBe(await page.locator('figure').count());
    expect(await page.locator('#trade-off svg:visible').first().textContent()).toContain('Pareto front');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    expect(await page.evaluate(illegibleTexts)).toEqual([]);
    expect(events).toEqual([]);
    await page.close();
  }
});

test('hostile names are text, on the page and in valid SVG files', async () => {
  const files = await reportOn(hostileRuns());
  const { page } = await open(files.page, 1280);
  expect(await page.locator('script, img, b').count()).toBe(0);
  const shown = await page.locator('td bdi').allTextContents();
  expect(shown).toEqual(expect.arrayContaining([...HOSTILE_NAMES.slice(0, -1), `${HOSTILE_FILES[0]}0.json`]));
  const parsed = await page.evaluate(
    (sources) =>
      sources.map((source) => {
        const svg = new DOMParser().parseFromString(source, 'image/svg+xml');
        const texts = Array.from(svg.querySelectorAll('text, title'), ({ textContent }) => textContent);
        return {
          texts,
          strays: svg.querySelectorAll('parsererror, script, img').length,
          root: svg.firstChild.namespaceURI,
        };
      }),
    files.figures.map((path) => readFileSync(path, 'utf8')),
  );
  for (const figure of parsed) expect(figure).toMatchObject({ strays: 0, root: 'http://www.w3.org/2000/svg' });
  expect(parsed.at(-1).texts).toEqual(expect.arrayContaining(HOSTILE_NAMES.slice(0, -1)));
});

test('the file of a matrix of 120 classes names each of them, legibly', async () => {
  const { figures } = await reportOn({ 'run.json': evaluation({ classNames: classNamesFor(120) }) });
  const { page } = await open(figures.at(-1), 1800);
  expect(await page.locator('[aria-label="y-axis tick label"] text').count()).toBe(120);
  expect(await page.evaluate(illegibleTexts)).toEqual([]);
});

test('the check for legibility sees text that is cut off, covered or tiny', async () => {
  const page = await browser.newPage();
  await page.setContent(`<svg width="99" height="99" viewBox="0 0 99 99" aria-label="bad">
    <text x="95" y="20">wide</text><text y="50">under</text><text y="54">over</text><text y="80" font-size="6">tiny</text>
  </svg>`);
  const faults = ['bad: "wide" is cut off', 'bad: "over" covers "under"', 'bad: "tiny" is too small'];
  expect(await page.evaluate(illegibleTexts)).toEqual(faults);
});
