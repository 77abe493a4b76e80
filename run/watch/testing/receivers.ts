import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { connectAsync } from 'mqtt';
import { expect, onTestFinished } from 'vitest';
import { randomId } from '../../../protocol/files/ids.js';
import { eventually, freePort, listen } from '../../../server/testing/processes.js';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

export const alertOf = (state, room = 'hall', more = {}) => ({
  room,
  state,
  time: new Date().toISOString(),
  fallen: state === 'fall',
  id: randomId(),
  ...more,
});

/** A webhook that ends with the test. `statusFor` may be replaced, and `taken` has the alerts that it answered with 200. */
export async function startWebhook() {
  const hook = { taken: [], requests: [], statusFor: (_alert) => 200, url: '' };
  const server = createServer(async (request, response) => {
    const alert = await json(request);
    const status = hook.statusFor(alert);
    hook.requests.push({ url: request.url, headers: request.headers, alert });
    if (status === 200) hook.taken.push(alert);
    response.writeHead(status).end();
  });
  hook.url = `http://127.0.0.1:${await listen(server)}`;
  return hook;
}

export function hasMosquitto() {
  return spawnSync('mosquitto', ['-h'], { env }).error === undefined;
}

/** A Mosquitto on loopback that keeps nothing on disk and ends with the test. Skips the test where there is none. */
export async function startBroker(context, folder, { port = undefined, settings = '' } = {}) {
  context.skip(!hasMosquitto(), 'needs mosquitto');
  port ??= await freePort();
  const config = join(folder, 'mosquitto.conf');
  writeFileSync(config, `user ${userInfo().username}\nlistener ${port} 127.0.0.1\nallow_anonymous true\n${settings}\n`);
  const child = spawn('mosquitto', ['-c', config], { env });
  const finished = once(child, 'close');
  const stop = () => {
    child.kill('SIGKILL');
    return finished;
  };
  onTestFinished(stop);
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  await eventually(() => expect(/ running/.test(log) || child.exitCode !== null).toBe(true));
  expect(child.exitCode, log).toBeNull();
  return { url: `mqtt://127.0.0.1:${port}`, port, stop };
}

/** Follows discovery as Home Assistant does. `sensor(room)` gives what it would show, and `shown` all that it has shown. */
export async function homeAssistant(url) {
  const client = await connectAsync(url, { reconnectPeriod: 0 });
  onTestFinished(() => client.endAsync(true));
  const latest = new Map();
  const shown = {};
  const configs = () =>
    [...latest]
      .filter(([topic]) => /^homeassistant\/binary_sensor\/[\w-]+\/[\w-]+\/config$/.test(topic))
      .map(([, payload]) => JSON.parse(payload));
  const stateOf = ({ availability, state_topic, payload_on, payload_off }) => {
    if (!availability.every(({ topic }) => latest.get(topic) === 'online')) return 'unavailable';
    return { [payload_on]: 'on', [payload_off]: 'off' }[latest.get(state_topic)] ?? 'unknown';
  };
  client.on('error', () => undefined);
  client.on('message', (topic, payload) => {
    latest.set(topic, payload.toString());
    for (const config of configs()) {
      shown[config.device.name] ??= [];
      const history = shown[config.device.name];
      if (history.at(-1) !== stateOf(config)) history.push(stateOf(config));
    }
  });
  await client.subscribeAsync('#', { qos: 1 });
  const sensor = (room) => shown[room]?.at(-1);
  const shows = (room, state) => eventually(() => expect(sensor(room)).toBe(state));
  return { latest, configs, shown, sensor, shows };
}
