/** The page in Chromium, with skeleton files and a server that comes and goes. */
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../common/package.js';
import { scratchFolders } from '../common/testing/folders.js';
import { openDataset } from '../data/open.js';
import { expectLogits } from '../he/testing/run.js';
import { CLIENT_DOCUMENT } from '../protocol/files/client-file.js';
import { readDocument } from '../protocol/files/disk.js';
import { EVALUATION_KEYS, openMessage, REQUEST, verify } from '../protocol/files/messages.js';
import { chromiumPath, launchChromium } from '../report/testing/browser.js';
import { startRelay } from '../run/client/testing/relay.js';
import { detect } from '../run/detect/detect.js';
import { eventually, openTab, restartable, smallModel, TOKEN, writeTable } from './testing/tab.js';

const scratch = scratchFolders();
let small, server, context;

/** The page has played the whole file, and has the answers and the events that `detect` gives for it. */
async function expectAsDetect(tab, path, model = small.model) {
  await tab.shows('The end of room.csv');
  const { recordings } = await detect({ model, dataset: await openDataset(path, { whole: true }), eachWindow: true });
  const [answers, events] = ['answers', 'events'].map((kind) => recordings.flatMap((recording) => recording[kind]));
  const saved = await tab.answers();
  const spans = (windows) => windows.map(({ start, end, startSeconds }) => [start, end, startSeconds]);
  expect(spans(saved)).toEqual(spans(answers));
  expectLogits(
    saved,
    answers.map(({ logits }) => logits),
  );
  expect((await tab.events()).map((text) => text.split(' s')[0]).sort()).toEqual(
    events
      .map((event) => `${event.className} ${event.startSeconds.toFixed(1)} to ${event.endSeconds.toFixed(1)}`)
      .sort(),
  );
  return saved;
}

describe.skipIf(!chromiumPath)('where there is Chromium', { timeout: 400_000 }, () => {
  beforeAll(async () => {
    small = await smallModel(scratch());
    server = await restartable({ server: small.server });
    const browser = await launchChromium();
    context = await browser.newContext();
    return () => Promise.all([browser.close(), server.stop()]);
  });

  test('a skeleton file gets the answers of the clear model, and only ciphertexts leave', async () => {
    const relay = await startRelay(server.url);
    const tab = await openTab(context, relay.url, scratch);
    await tab.shows('Connected, with 128-bit security');
    await tab.press('Use the camera');
    await tab.shows(/The camera was denied|No camera was found/);
    await tab.open('skeleton', writeTable(scratch(), { joints: 17, frames: 8 }));
    await tab.shows('another skeleton: it takes 33 joints with 3 coordinates, and room.csv has 17 with 3');
    expect(relay.jobs()).toEqual([]);

    const path = writeTable(scratch(), { frames: 24 });
    await tab.open('skeleton', path);
    await tab.shows('Delay');
    const answers = await expectAsDetect(tab, path);
    expect(await tab.text('class')).toBe(answers.at(-1).className);
    expect(await tab.text('received')).toContain(relay.jobs().at(-1).request.slice(0, 8));

    const spec = await readDocument(CLIENT_DOCUMENT, small.client);
    for (const { path, body } of relay.calls) {
      expect(path).toMatch(/^\/((\w+\.(js|css))?|v1\/(client\.json|sample|keys|jobs[\w/]*(\?wait=1)?))$/);
      const kind = path === '/v1/keys' ? EVALUATION_KEYS : REQUEST;
      if (body.length > 0) await verify(await openMessage(kind, spec, [body], path));
    }
    expect(new Set(relay.jobs().map(({ bytes }) => bytes)).size).toBe(1);
  });

  test('a file waits through a stopped server and a new token, and loses no answer', async () => {
    onTestFinished(server.reset);
    const tab = await openTab(context, server.url, scratch);
    const path = writeTable(scratch(), { frames: 64 });
    await tab.stopsAfter(2, server);
    await tab.open('skeleton', path);
    await tab.shows('The server is away');
    await tab.shows('The file waits');
    const stopped = await tab.stopsAfter(2, server);
    await server.start();
    await stopped.done;
    await server.start({ tokens: [TOKEN] });
    await tab.shows('This server needs a token');
    await tab.giveToken(`“${TOKEN}”`);
    await tab.shows('curly quote');
    await tab.giveToken('wrong');
    await tab.shows('does not know this token');
    expect(await tab.text('caption')).not.toContain('The end');
    await tab.giveToken(TOKEN);
    expect(await expectAsDetect(tab, path)).toHaveLength(8);
  });

  test('while nothing plays, the status is true, and another model on the same port is noticed', async () => {
    onTestFinished(server.reset);
    const tab = await openTab(context, server.url, scratch);
    await tab.open('skeleton', writeTable(scratch(), { frames: 8 }));
    await tab.shows('The end of room.csv');
    expect(await tab.text('class')).toContain('<i>');
    const path = writeTable(scratch(), { joints: 2, frames: 8 });
    await server.stop();
    await tab.shows('Not connected');
    expect(await tab.text('class')).toBe('–');

    const other = await smallModel(scratch(), { seed: 1, parents: [0, 0] });
    await server.start({ server: other.server });
    await tab.shows('Connected, with');
    await tab.open('skeleton', path);
    await tab.shows('Delay');
    await expectAsDetect(tab, path, other.model);
  });

  test('a table with the newest row first, and one of 12 recordings of 14 frames, give what detect gives', async () => {
    const tab = await openTab(context, server.url, scratch);
    for (const shape of [
      { frames: 24, arrange: (rows) => rows.reverse() },
      { recordings: 12, frames: 14 },
    ]) {
      const path = writeTable(scratch(), shape);
      await tab.open('skeleton', path);
      if (shape.recordings) await tab.shows('Save these');
      await expectAsDetect(tab, path);
      expect(await tab.page.locator('#note').isHidden()).toBe(true);
    }
  });

  test('Stop lists the event under way, and no other source takes the answers away', async () => {
    const tab = await openTab(context, server.url, scratch, (page) =>
      page.addInitScript(() => {
        globalThis.locks = 0;
        navigator.wakeLock.request = async () => ({ count: globalThis.locks++, release: () => globalThis.locks-- });
      }),
    );
    const locks = () => tab.page.evaluate('locks');
    await tab.open('skeleton', writeTable(scratch(), { frames: 3000 }));
    await tab.shows('Delay');
    expect(await locks()).toBe(1);
    await tab.press('Stop');
    await tab.shows('Stopped.');
    expect([await tab.focus(), await locks(), await tab.warns()]).toEqual(['choose-skeleton', 0, true]);
    const [answers, events] = [await tab.answers(), await tab.events()];
    expect(events.at(-1)).toContain(`to ${answers.at(-1).endSeconds.toFixed(1)} s`);
    expect(await tab.warns()).toBe(false);

    await tab.open('skeleton', { name: 'empty.csv', mimeType: 'text/csv', buffer: Buffer.alloc(0) });
    await tab.shows(/empty.csv: /);
    expect([await tab.answers(), await tab.events()]).toEqual([answers, events]);

    const flat = Array(8).fill(Array(33).fill([0.2, 0.4, 0.6, 0.9]));
    await tab.open('skeleton', { name: 'sure.json', mimeType: 'text/json', buffer: Buffer.from(JSON.stringify(flat)) });
    await tab.shows('The end of sure.json');
    expect(await tab.answers()).toMatchObject([{ start: 0, end: 7, className: expect.any(String) }]);
    expect(await tab.answers('Save these')).toEqual(answers);
    expect(await tab.page.locator('#earlier ol li').allTextContents()).toEqual(events);
  });

  test('keys of over 127 MiB are stored, and those that a release stored as one value are read', async () => {
    const { outputFiles } = await build({
      entryPoints: [join(packageRoot, 'client', 'browser', 'database.ts')],
      bundle: true,
      globalName: 'database',
      write: false,
    });
    const { page } = await openTab(context, server.url, scratch);
    await page.evaluate(`${outputFiles[0].text}; globalThis.database = database;`);
    const found = await page.evaluate(async () => {
      const shelf = { database: 'large', model: 'a', generation: 0 };
      const stored = async () => (await database.readEvaluationKeys(shelf)).map((part) => [part.length, part.at(-1)]);
      await database.update(shelf, 'evaluation.keys', () => [Uint8Array.of(1, 2), Uint8Array.of(3)]);
      const released = await stored();
      await database.writeEvaluationKeys(shelf, [new Uint8Array(128 << 20).fill(4), Uint8Array.of(5)]);
      return [released, await stored()];
    });
    expect(found[0].flat()).toEqual([2, 2, 1, 3]);
    expect(found[1]).toEqual([...Array(16).fill([8 << 20, 4]), [1, 5]]);
  });

  test('where nothing can be stored, the keys stay in memory', async () => {
    const own = await context.browser().newContext();
    onTestFinished(() => own.close());
    const tab = await openTab(own, server.url, scratch, async (page) => {
      const session = await own.newCDPSession(page);
      await session.send('Storage.overrideQuotaForOrigin', { origin: server.url, quotaSize: 1 });
    });
    await tab.shows('so they stay in memory');
    const path = writeTable(scratch(), { frames: 8 });
    await tab.open('skeleton', path);
    await expectAsDetect(tab, path);
  });

  test('a browser that is too old is told so', async () => {
    const tab = await openTab(context, server.url, scratch, (page) => page.addInitScript('delete AbortSignal.any'));
    await tab.shows('This browser is too old');
    await eventually(async () => expect(await tab.text('status')).toBe('Not connected'));
  });
});
