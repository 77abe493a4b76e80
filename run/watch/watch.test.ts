import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { startCli } from '../../cli/testing/run.js';
import { range } from '../../common/arrays.js';
import { packageRoot } from '../../common/package.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { loadModel } from '../../model/model.js';
import { compile } from '../../server/compiled/deployment.js';
import { eventually, freePort } from '../../server/testing/processes.js';
import { startServer } from '../../server/testing/stand-ins.js';
import { readSettings } from './settings.js';
import { startWebhook } from './testing/receivers.js';
import { tableOf } from './testing/tables.js';
import { watch } from './watch.js';

const scratch = scratchFolders();
let deployment, keys;

beforeAll(async () => {
  deployment = await compile({ model: await loadModel('falls'), out: scratch(), batch: 3 });
  keys = scratch();
});

function table(rows) {
  const path = join(scratch(), 'room.csv');
  writeFileSync(path, tableOf(rows));
  return path;
}

/** Watches in this process. With a threshold of 0, anybody who is seen has fallen, whatever the model's weights. */
async function start(rooms, more) {
  const settings = await readSettings({ rooms: new Map(Object.entries(rooms)), keys, threshold: 0, ...more });
  const [alerts, notices, stop] = [[], [], new AbortController()];
  const listeners = { onAlert: (alert) => alerts.push(alert), onNotice: (text) => notices.push(text) };
  const done = watch(settings, { signal: stop.signal, ...listeners });
  const end = () => {
    stop.abort();
    return done;
  };
  onTestFinished(() => end().catch(() => undefined));
  return { alerts, notices, done, end };
}

const seen = (seconds) => range(10 * seconds).map((frame) => ({ frame, shown: true }));

test('the command plays its tables, prints each change, posts the same JSON, and ends', async () => {
  const [{ url }, hook] = [await startServer(deployment), await startWebhook()];
  const empty = table(seen(3).map((row) => ({ ...row, shown: false })));
  const rooms = ['--room', `Zoë's "room"=${table(seen(3))}`, '--room', `empty=${empty}`];
  const places = ['--keys', keys, '--state', scratch(), '--webhook', hook.url];
  const command = startCli(['watch', '--url', url, ...rooms, ...places, '--threshold', 0, '--json']);
  const { code, stdout, stderr } = await command.finished;
  const alerts = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  // A machine that is busy enough does stall a room.
  expect(code, stderr).toBe(alerts.some(({ unexamined }) => unexamined) ? 2 : 0);
  expect(hook.taken).toEqual(alerts);
  expect(alerts.filter(({ event }) => event).map(({ room, state }) => [room, state])).toEqual([
    [`Zoë's "room"`, 'fall'],
  ]);
  expect(alerts).toContainEqual(expect.objectContaining({ room: 'empty', state: 'ok' }));
});

test('a stop is said, alerts outlive it, and the next run names the time between', async () => {
  const [{ url }, hook] = [await startServer(deployment), await startWebhook()];
  const room = 'a "b"\\';
  const settings = { url, webhook: hook.url, state: scratch(), metrics: '0' };
  hook.statusFor = () => 500;
  const first = await start({ [room]: table(seen(600)) }, settings);
  await eventually(() => expect(first.alerts.at(-1)?.state).toBe('fall'));
  await expect((await start({ other: table(seen(1)) }, settings)).done).rejects.toThrow(/another "cryptogcn watch"/);
  const metrics = await (await fetch(/http:\S+metrics/.exec(first.notices.join(' '))[0])).text();
  expect(metrics).toContain('cryptogcn_room_falls_total{room="a \\"b\\"\\\\"} 1\n');
  expect(metrics).toMatch(/^cryptogcn_alerts_waiting{destination="webhook"} [1-9]/m);
  expect(metrics).toMatch(/^cryptogcn_link_bytes_total{direction="sent"} [1-9]/m);
  await first.end();
  expect(first.alerts.at(-1)).toMatchObject({ state: 'blind', cause: 'watch was stopped', fallen: true });
  expect(first.notices.at(-1)).toMatch(/alerts are not delivered: \d+ to the webhook/);

  hook.statusFor = () => 200;
  const second = await start({ [room]: table(seen(2)) }, settings);
  await second.done;
  expect(hook.taken).toEqual([...first.alerts, ...second.alerts]);
  expect(second.alerts[0]).toMatchObject({
    state: 'blind',
    cause: expect.stringMatching(/not running.*had not cleared/),
  });
  const { from, to } = second.alerts.find(
    ({ cause, unexamined }) => unexamined && /not running/.test(cause),
  ).unexamined;
  expect(from < first.alerts.at(-1).time && to >= second.alerts[0].time).toBe(true);
});

test('a table waits for a server that starts late, and loses nothing by that', async () => {
  const port = await freePort();
  const { alerts, done } = await start({ hall: table(seen(2)) }, { url: `http://127.0.0.1:${port}` });
  await eventually(() =>
    expect(alerts[0]).toMatchObject({ state: 'blind', cause: expect.stringMatching(/nothing listens/) }),
  );
  await startServer(deployment, { port });
  await done;
  expect(alerts.filter(({ event }) => event)).toHaveLength(1);
  expect(alerts.filter(({ unexamined, cause }) => unexamined && /nothing listens/.test(cause))).toEqual([]);
});

test('a source that could never be opened is refused at once, without its password', async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  for (const [source, message] of [
    ['missing.csv', 'hall: missing.csv: no such file or folder'],
    ['rstp://admin:secret@camera/live', "hall: rstp://camera: expected a camera's URL"],
    ['admin:secret@camera/live', 'hall: …@camera/live: no such file'],
  ]) {
    await expect((await start({ hall: source }, { url })).done).rejects.toThrow(message);
  }
});

test("the config file in the docs is read, and the units' commands have only flags that exist", async () => {
  const docs = (...path) => readFileSync(join(packageRoot, 'docs', ...path), 'utf8');
  const config = join(scratch(), 'site.yaml');
  writeFileSync(config, /```yaml\n(.*?)```/s.exec(docs('watch.md'))[1]);
  expect([...(await readSettings({}, config)).rooms.keys()]).toEqual(['hall', 'Room 12']);
  for (const name of ['watch', 'serve']) {
    const args = /^ExecStart=.* cryptogcn (.*)$/m.exec(docs('systemd', `cryptogcn-${name}.service`))[1].split(' ');
    expect((await startCli(args, { cwd: scratch() }).finished).stderr).toMatch(/^error: %d\/.*: no such file/);
  }
});

test('systemd accepts the units', (context) => {
  const units = ['watch', 'serve'].map((name) => join(packageRoot, 'docs', 'systemd', `cryptogcn-${name}.service`));
  const { error, status, stderr } = spawnSync('systemd-analyze', ['verify', ...units], { encoding: 'utf8' });
  context.skip(error !== undefined, 'needs systemd-analyze');
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringContaining('cryptogcn') });
});
