import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../common/testing/folders.js';
import { writeReport } from './report.js';
import { detection, evaluation, everything, search, training, writeManifests } from './testing/manifests.js';

const scratch = scratchFolders();

async function reportOn(runs) {
  const folder = scratch();
  const options = {
    manifests: writeManifests(folder, runs),
    out: join(folder, 'report.html'),
    svg: join(folder, 'svg'),
  };
  const { page } = await writeReport(options);
  const figures = readdirSync(options.svg).map((name) => [name, readFileSync(join(options.svg, name), 'utf8')]);
  return { page: readFileSync(page, 'utf8'), figures: Object.fromEntries(figures) };
}

test.each([
  ['a training', training(), ['confusion', 'curves']],
  ['a training of one epoch', training({ epochs: 1 }), ['confusion', 'curves']],
  ['a search', search(), ['confusion', 'ranking', 'security', 'trade-off']],
  ['a search with nothing to prune', search({ points: [[1, 2]], chosen: 0 }), ['confusion', 'security', 'trade-off']],
  ['a clear evaluation', evaluation({ encrypted: undefined }), ['confusion']],
  ['an evaluation of windows', detection(), ['confusion', 'timeline']],
  ['an encrypted evaluation', evaluation({ accuracy: 0 }), ['confusion', 'layers', 'security', 'trade-off']],
])('%s gives the figures that it has data for', async (_, manifest, names) => {
  const { page, figures } = await reportOn({ 'run.json': manifest });
  expect(Object.keys(figures)).toEqual(names.map((name) => `${name}.svg`));
  const sections = Array.from(page.matchAll(/<section id="(.*?)"/g), ([, id]) => id);
  expect(sections.sort()).toEqual([...names, 'provenance', 'summary'].sort());
  expect(page).not.toMatch(/NaN|undefined|null|Infinity|notice alarm/);
});

test('the same manifests give the same bytes, wherever they are', async () => {
  const runs = everything();
  expect(await reportOn(runs)).toEqual(await reportOn(runs));
});

test('each data set has a trade-off figure of its own', async () => {
  const data = { fingerprint: 'other', format: 'ntu', synthetic: false, split: 'cross-view' };
  const { figures } = await reportOn({ 'a.json': evaluation(), 'b.json': evaluation({ data }) });
  expect(figures['trade-off.svg']).toMatch(/Synthetic data.*Published.*>a\.json</s);
  expect(figures['trade-off-2.svg']).toMatch(/cross-view.*>b\.json</s);
  expect(figures['trade-off-2.svg']).not.toMatch(/a\.json|ynthetic/);
});

test('parameters below 128 bits say INSECURE wherever their figures appear', async () => {
  const { page, figures } = await reportOn({ 'paper.json': evaluation({ insecure: true }) });
  expect(page).toMatch(/INSECURE\.<\/strong> Parameters below 128-bit security are used in <bdi>paper.json/);
  expect(figures['trade-off.svg']).toContain('INSECURE paper.json');
  expect(figures['security.svg']).toContain('680 of 430 bits, N = 16384, INSECURE');
  expect(figures['layers.svg']).toContain('INSECURE');
});

test("time by layer is for one pass, and a simulator's times are not shown as measured", async () => {
  const run = { together: 20, passSeconds: 6 };
  const { figures } = await reportOn({ 'a.json': evaluation({ ...run, simulated: true }), 'b.json': evaluation(run) });
  expect(figures['layers.svg']).toMatch(/One pass with 20 clips: 6.0 s measured, 4.8 s predicted.*>3.0 s</s);
  expect(figures['layers-2.svg']).toContain('>2.4 s predicted<');
  expect(figures['layers-2.svg']).not.toMatch(/6\.0 s|3\.0 s/);
});

test('nothing is written if one file is in the way, until it is forced; a manifest is never replaced', async () => {
  const svg = scratch();
  const manifests = writeManifests(svg, { 'run.json': search() });
  const out = join(svg, 'report.html');
  writeFileSync(out, 'mine');
  await expect(writeReport({ manifests, out, svg })).rejects.toThrow(/report.html: already exists/);
  expect(existsSync(join(svg, 'trade-off.svg'))).toBe(false);
  await writeReport({ manifests, out, svg, force: true });
  expect(readFileSync(out, 'utf8')).toMatch(/^<!doctype html>/);
  await expect(writeReport({ manifests, out: manifests[0], force: true })).rejects.toThrow(/is one of the manifests/);
});

test('a class that is never predicted, and a training without a test, are said first', async () => {
  const confusion = [
    [0, 5],
    [0, 95],
  ];
  const blind = evaluation({ classNames: ['fall', 'walk'], clips: 100, accuracy: 0.95, confusion });
  const { page } = await reportOn({ 'blind.json': blind, 'untested.json': training({ test: null }) });
  expect(page).toMatch(/notice.*blind.json.*never predicted.*fall.*untested.json.*nothing was tested.*<section/s);
  expect(page).toMatch(/95.0%<small>88.8% to 97.8%.*"balanced">50.0%.*"largest class">95.0%/);
});
