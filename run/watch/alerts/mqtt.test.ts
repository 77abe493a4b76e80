import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolders } from '../../../common/testing/folders.js';
import { eventually, freePort, listen } from '../../../server/testing/processes.js';
import { alertOf, homeAssistant, startBroker } from '../testing/receivers.js';
import { Dispatcher } from './dispatcher.js';
import { slugOf } from './home-assistant.js';

const scratch = scratchFolders();

async function open(mqtt, rooms = ['hall'], more = {}) {
  const dispatcher = new Dispatcher();
  const notices = [];
  const settings = { mqtt, site: 'Elm house', rooms: new Map(rooms.map((room) => [room, ''])), ...more };
  await dispatcher.open(scratch(), settings, { onNotice: (text) => notices.push(text) });
  const close = () => dispatcher.close(AbortSignal.abort());
  onTestFinished(close);
  return { dispatcher, notices, close };
}

/** Passes connections on to a port, until `cut`. `admit` sees a connection's first bytes. */
async function relay(port, admit = (_bytes, _socket) => true) {
  const sockets = [];
  const server = createServer((socket) =>
    socket.once('data', (bytes) => {
      if (!admit(bytes, socket)) return;
      const onward = connect(port, '127.0.0.1').on('error', () => undefined);
      sockets.push(socket, onward);
      onward.write(bytes);
      socket.pipe(onward).pipe(socket);
    }),
  );
  const cut = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { url: `mqtt://127.0.0.1:${await listen(server)}`, cut };
}

test('names become topic levels that Home Assistant accepts, and no two become one', () => {
  const names = ['hall', 'Hall', 'a/b', 'a+b', 'a#b', 'a_b', 'a b', '$SYS', '客厅', '厨房', 'Zoë', 'Zoe', '..'];
  const slugs = names.map(slugOf);
  expect(new Set(slugs).size).toBe(names.length);
  for (const slug of slugs) expect(slug).toMatch(/^[\w-]+$/);
  expect(slugs[0]).toBe('hall');
});

test('a sensor follows its room, is never off while blind, and a dead webhook holds nothing up', async (context) => {
  const { url } = await startBroker(context, scratch());
  const home = await homeAssistant(url);
  const odd = 'Zoë/#2 {{ x }}';
  const webhook = `http://127.0.0.1:${await listen(createServer())}`;
  const { dispatcher, close } = await open(url, ['hall', odd], { webhook });
  await home.shows(odd, 'unavailable');
  const fall = alertOf('fall', odd);
  const blind = (fallen) => alertOf('blind', odd, { fallen, cause: 'no frames' });
  const states = [alertOf('ok', odd), blind(false), fall, blind(true), alertOf('ok', odd), blind(false)];
  for (const alert of [...states, alertOf('ok')]) dispatcher.send(alert);
  await home.shows('hall', 'off');
  expect(home.shown[odd]).toEqual(['unavailable', 'off', 'unavailable', 'on', 'off', 'unavailable']);
  const config = home.configs().find(({ device }) => device.name === odd);
  expect(config).toMatchObject({ device_class: 'safety', availability_mode: 'all' });
  expect(JSON.parse(home.latest.get(config.json_attributes_topic))).toEqual(states.at(-1));
  expect(JSON.parse(home.latest.get(config.state_topic.replace(/state$/, 'last-fall')))).toEqual(fall);
  await eventually(() => expect(dispatcher.outboxes.get('mqtt').waiting).toBe(0));
  expect(await close()).toEqual([{ destination: `the webhook at ${webhook}`, alerts: 7 }]);
  await home.shows('hall', 'unavailable');
});

test('the last will makes every sensor unavailable, and a room that is gone stays so', async (context) => {
  const { url, port } = await startBroker(context, scratch());
  const home = await homeAssistant(url);
  const link = await relay(port);
  (await open(link.url, ['hall', 'attic'])).dispatcher.send(alertOf('ok', 'attic'));
  await home.shows('attic', 'off');
  link.cut();
  await home.shows('attic', 'unavailable');
  const { dispatcher } = await open(url, ['hall']);
  dispatcher.send(alertOf('ok'));
  await home.shows('hall', 'off');
  await home.shows('attic', 'unavailable');
  dispatcher.endRoom('hall');
  await home.shows('hall', 'unavailable');
});

test('a broker that starts late gets what waited, and one that has forgotten gets it again', async (context) => {
  const port = await freePort();
  const { dispatcher, notices } = await open(`mqtt://nurse:p%40ss@127.0.0.1:${port}`);
  dispatcher.send(alertOf('fall'));
  await eventually(() => expect(notices.join()).toContain(`mqtt://127.0.0.1:${port}: nothing listens there`));
  for (const _ of ['late', 'restarted']) {
    const { url, stop } = await startBroker(context, scratch(), { port });
    await (await homeAssistant(url)).shows('hall', 'on');
    await stop();
  }
  expect(notices.join()).not.toMatch(/nurse|p%40ss|p@ss/);
});

test("an alert that the broker's rules forbid is not taken for delivered", async (context) => {
  const rules = join(scratch(), 'rules');
  writeFileSync(rules, 'topic read #\n');
  const { url } = await startBroker(context, scratch(), { settings: `acl_file ${rules}` });
  const { dispatcher, notices, close } = await open(url);
  dispatcher.send(alertOf('fall'));
  await eventually(() => expect(notices.join()).toMatch(/it refuses cryptogcn\/.*Not authorized/));
  expect(await close()).toMatchObject([{ alerts: 1 }]);
});

test('a broker of MQTT 3.1.1 is spoken to in that', async (context) => {
  const { url, port } = await startBroker(context, scratch());
  const old = await relay(port, (bytes, socket) => {
    const isFive = bytes[bytes.indexOf('MQTT') + 4] === 5;
    if (isFive) socket.end(Buffer.from([0x20, 2, 0, 1]));
    return !isFive;
  });
  (await open(old.url)).dispatcher.send(alertOf('fall'));
  await (await homeAssistant(url)).shows('hall', 'on');
});
