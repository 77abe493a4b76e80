import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { censor } from './secrets.js';
import { parseRooms, readSettings } from './settings.js';

const scratch = scratchFolders();
const url = 'https://example.org';

function config(text) {
  const path = join(scratch(), 'site.yaml');
  writeFileSync(path, text);
  return path;
}

test('flags, YAML and JSON give the same settings, and a flag takes precedence', async () => {
  const rooms = { '007': 'rtsp://a:b=c@camera/live?x=1', hall: 'camera:0' };
  const flags = { url, site: 'elm', metrics: '9464', alarm: ['fall'], json: true };
  const given = await readSettings({
    ...flags,
    rooms: parseRooms(Object.entries(rooms).map((room) => room.join('='))),
  });
  expect(given).toMatchObject({ rooms: new Map(Object.entries(rooms)), metrics: { host: '127.0.0.1', port: 9464 } });
  const yaml = `url: ${url}\nsite: elm\nmetrics: 9464 # loopback\nalarm: fall\nrooms:\n  007: ${rooms['007']}\n  hall: camera:0`;
  expect(await readSettings({}, config(yaml))).toEqual(given);
  const json = JSON.stringify({ ...flags, json: undefined, site: 'oak', rooms }, null, '\t');
  expect(await readSettings({ site: 'elm' }, config(json))).toEqual(given);
});

test("a file's paths start from its folder, and every name is a room's", async () => {
  const path = config(`url: ${url}\nstate: state\nmetrics: "[::1]:80"\nrooms: { __proto__: a.csv }`);
  const { rooms, state, metrics } = await readSettings({}, path);
  expect([...rooms, state, metrics.host]).toEqual([
    ['__proto__', join(dirname(path), 'a.csv')],
    join(dirname(path), 'state'),
    '::1',
  ]);
});

test.for([
  ['rooms:\n  hall: a.csv\n  hall: rtsp://u:secret@h', /site.yaml: line 3, column 3: this name is given twice/],
  ['mqtt: "mqtt://u:secret@h\nurl: x', /site.yaml: line \d, column \d+: is not YAML or JSON/],
  ['webhok: http://h/secret', /"webhok" is no setting; they are url, rooms, webhook/],
  ['mqtt: mqtt://u:secret/1@h', /site.yaml: mqtt: expected a URL such as .*percent-encoded/],
  ['mqtt: mqtt://u:secret%@h', /site.yaml: mqtt: expected a URL/],
  ['rooms:\n  - rtsp://u:secret@h', /rooms: expected a name and a source for each room/],
  ['rooms: { rtsp://u:secret@h }', /rooms: number 1: a name has/],
  ['rooms:\n  hall:', /rooms: "hall" has no source/],
  ['rooms: { "a\\e[2J": a.csv }', /rooms: number 1: a name has 1 to 100 characters, and no control characters/],
  ['', /site.yaml: expected settings/],
  ['url: http://h', /give a --room NAME=SOURCE for each room, or "rooms" in/],
])('%j is refused, without its password', async ([text, message]) => {
  const error = await readSettings({}, config(text)).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('secret');
});

test('bad flags are named, without their passwords', async () => {
  expect(() => parseRooms(['a=a.csv', 'rtsp://u:secret@h/?a=b'])).toThrow(
    /^--room: number 2: expected NAME=SOURCE[^@]*$/,
  );
  expect(() => parseRooms(['a=a.csv', 'a=b.csv'])).toThrow('--room: two rooms are called "a"');
  await expect(readSettings({ webhook: 'ftp://u:secret@h' })).rejects.toThrow(/^--webhook: expected a URL[^@]*$/);
  await expect(readSettings({ metrics: '70000' })).rejects.toThrow(/^--metrics: expected a port/);
});

test("another program's message loses its passwords and its control characters", () => {
  const urls = ['rtsp://admin:se/cr#et@10.0.0.9:554/live', 'http://10.0.0.8/video?user=a&pwd=se@cret', 'a.csv'];
  expect(censor(urls)(`${urls.join(', ')}\r\n\u001b[2J, rtsp://other:secret@host/x`)).toBe(
    'rtsp://10.0.0.9:554, http://…, a.csv [2J, rtsp://host/x',
  );
});
