// Plays a table of skeletons for each room through `watch`, in real time, over an uplink of 5 Mbit/s that is cut and falls
// silent, while the server, the broker and the webhook go away and come back.
//
// Fails unless every fall that `detect` finds in the clear reaches both the webhook and MQTT, no stretch goes unexamined,
// and memory is level. The server is restarted in the first half, so that its memory can be judged in the second.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { cpus, userInfo } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { connectAsync } from 'mqtt';
import { range, sum } from '../../dist/common/arrays.js';
import { Random } from '../../dist/common/random.js';
import { Daemon, fail, freePort, judgeMemory, MAIN, processTable } from './processes.mjs';
import { scenesIn, syntheticScene, tableOf } from './tables.mjs';
import { Uplink } from './uplink.mjs';

const BITS_PER_SECOND = 5e6;
const SAMPLES = 100;

/** Each begins at a share of the run, and lasts a tenth of it, or 20 s at the most. */
const FAULTS = [
  [0.08, 'cut'],
  [0.22, 'server'],
  [0.36, 'silent'],
  [0.4, 'broker'],
  [0.56, 'webhook'],
  [0.6, 'cut'],
  [0.76, 'silent'],
];

/** An alert is of a fall if its event starts this near to it: the length of a window. */
const SAME_FALL_SECONDS = 3;

const cryptogcn = async (...args) =>
  JSON.parse((await promisify(execFile)(process.execPath, [MAIN, ...args, '--json'], { maxBuffer: 1e9 })).stdout);

export async function soakRooms(folder, { rooms, seconds, tables, seed }) {
  const names = range(rooms).map((room) => `room-${room + 1}`);
  const [data, deploy] = [join(folder, 'tables'), join(folder, 'deploy')];
  const nextScene = tables === undefined ? syntheticScene : scenesIn(tables);
  mkdirSync(data);
  for (const [room, name] of names.entries()) {
    writeFileSync(join(data, `${name}.csv`), tableOf(nextScene, seconds, new Random(seed, room)));
  }
  await cryptogcn('compile', '--model', 'falls', '--batch', `${rooms}`, '--out', deploy);
  const falls = await fallsInTheClear(data, JSON.parse(readFileSync(join(deploy, 'client.json'), 'utf8')));

  const site = new Site(folder);
  process.prependListener('exit', () => site.stop());
  await site.start(join(deploy, 'server'));
  const sources = names.flatMap((name) => ['--room', `${name}=${join(data, `${name}.csv`)}`]);
  const run = await site.watch(sources, seconds);
  site.stop();
  console.log(
    `${rooms} rooms of ${tables ?? 'synthetic'} tables for ${seconds} s, on ${cpus().length} × ${cpus()[0]?.model}`,
  );
  judge(falls, site, run);
}

/** One that only just passes the threshold may fall short of it under encryption, within the model's tolerance. */
async function fallsInTheClear(data, { tolerance }) {
  const { recordings, window } = await cryptogcn('detect', '--model', 'falls', '--data', data, '--each-window');
  const logit = (probability) => Math.log(probability / (1 - probability));
  return recordings.flatMap(({ id, events, answers }) =>
    events.map((event) => {
      const own = answers.filter(
        ({ className, start, end }) => className === 'fall' && start <= event.end && end >= event.start,
      );
      const margin = logit(Math.max(...own.map(({ score }) => score))) - logit(window.threshold);
      return { room: /room-\d+/.exec(id)[0], ...event, borderline: margin < 2 * tolerance };
    }),
  );
}

class Site {
  uplink = new Uplink(BITS_PER_SECOND);
  /** By id, the alerts that each has received. */
  received = { webhook: new Map(), MQTT: new Map() };
  webhookIsUp = true;

  constructor(folder) {
    this.folder = folder;
  }

  async start(server) {
    const { folder, received } = this;
    const [serverPort, brokerPort] = [await freePort(), await freePort()];
    this.server = new Daemon(
      process.execPath,
      [MAIN, 'serve', '--server', server, '--port', serverPort, '--store', join(folder, 'store')],
      'Listening on',
      fail,
    );
    // The broker keeps its subscriber's session over a restart, as Home Assistant's does.
    const settings = [`user ${userInfo().username}`, `listener ${brokerPort} 127.0.0.1`, 'allow_anonymous true'];
    const config = join(folder, 'mosquitto.conf');
    writeFileSync(config, [...settings, 'persistence true', `persistence_location ${folder}/`, ''].join('\n'));
    this.broker = new Daemon('mosquitto', ['-c', config], ' running', fail);
    await Promise.all([this.server.start(), this.broker.start()]);

    this.webhook = createServer(async (request, response) => {
      const alert = await json(request);
      if (this.webhookIsUp) received.webhook.set(alert.id, alert);
      response.writeHead(this.webhookIsUp ? 204 : 503).end();
    });
    await once(this.webhook.listen(0, '127.0.0.1'), 'listening');
    const mqtt = `mqtt://127.0.0.1:${brokerPort}`;
    this.subscriber = await connectAsync(mqtt, { clientId: 'soak', clean: false });
    this.subscriber.on('error', () => undefined);
    this.subscriber.on('message', (_, payload) => received.MQTT.set(JSON.parse(payload).id, JSON.parse(payload)));
    await this.subscriber.subscribeAsync('cryptogcn/+/+/alert', { qos: 1 });
    const webhook = `http://127.0.0.1:${this.webhook.address().port}/`;
    this.flags = ['--url', await this.uplink.start(serverPort), '--mqtt', mqtt, '--webhook', webhook];
  }

  /** Resolves when `watch` has ended. The faults are timed from its first line. */
  async watch(sources, seconds) {
    const places = ['--keys', join(this.folder, 'keys'), '--state', join(this.folder, 'state')];
    const args = [MAIN, 'watch', ...this.flags, ...places, ...sources, '--json'];
    this.watcher = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    const closed = once(this.watcher, 'close');
    let output = '';
    this.watcher.stdout.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
    await Promise.race([once(this.watcher.stdout, 'data'), closed]);
    if (output === '') fail('watch has ended at its start');
    const [started, bytesBefore] = [performance.now(), { ...this.uplink.bytes }];
    const until = (share) => setTimeout(started + 1000 * seconds * share - performance.now());
    const faults = FAULTS.map(([share, fault]) =>
      until(share).then(() => this.suffer(fault, Math.min(20, seconds / 10))),
    );
    const samples = [];
    for (let sample = 0; sample < SAMPLES && this.watcher.exitCode === null; await until(++sample / SAMPLES)) {
      samples.push({ share: sample / SAMPLES, bytes: this.memory() });
    }
    const overdue = setTimeout(330_000, undefined, { ref: false }).then(() => fail('watch has not ended'));
    const [[code]] = await Promise.race([Promise.all([closed, ...faults]), overdue]);
    // The subscriber may be a step behind the broker.
    await setTimeout(2000);
    const bitsPerSecond = (direction) => (8 * (this.uplink.bytes[direction] - bytesBefore[direction])) / seconds;
    const alerts = output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    return { code, alerts, samples, rates: ['up', 'down'].map(bitsPerSecond) };
  }

  async suffer(fault, seconds) {
    console.error(
      `for ${seconds} s: ${fault === 'cut' || fault === 'silent' ? `the uplink is ${fault}` : `no ${fault}`}`,
    );
    if (fault === 'webhook') this.webhookIsUp = false;
    else if (fault === 'server') this.server.kill();
    else if (fault === 'broker') this.broker.kill('SIGTERM');
    else this.uplink.set(fault);
    await setTimeout(1000 * seconds);
    if (fault === 'webhook') this.webhookIsUp = true;
    else if (fault === 'server' || fault === 'broker') await this[fault].start();
    else this.uplink.set('up');
  }

  /** Resident bytes, each with its child processes. */
  memory() {
    const table = processTable();
    const of = ({ pid }) => sum(table.filter((row) => row.pid === pid || row.parent === pid).map(({ bytes }) => bytes));
    return { watch: of(this.watcher), server: of(this.server.child) };
  }

  stop() {
    for (const child of [this.watcher, this.server, this.broker]) child?.kill('SIGKILL');
    this.subscriber?.end(true);
    this.webhook?.close();
    if (this.uplink.server) this.uplink.stop();
  }
}

function judge(falls, { received }, { code, alerts, samples, rates }) {
  const faults = [];
  const shows = (fall, { room, event }) =>
    room === fall.room &&
    event?.startSeconds >= fall.startSeconds - SAME_FALL_SECONDS &&
    event.startSeconds <= fall.endSeconds + SAME_FALL_SECONDS;
  console.log(
    `${falls.length} falls in the clear, of which ${falls.filter((fall) => fall.borderline).length} are borderline`,
  );
  for (const [name, byId] of Object.entries(received)) {
    const missed = falls.filter((fall) => ![...byId.values()].some((alert) => shows(fall, alert)));
    const lost = alerts.filter(({ id }) => !byId.has(id));
    console.log(
      `${name}: ${falls.length - missed.length} of these falls, and ${alerts.length - lost.length} of ${alerts.length} alerts`,
    );
    for (const { room, startSeconds, borderline } of missed) {
      if (!borderline) faults.push(`${name} lacks the fall in ${room} at ${startSeconds} s`);
    }
    if (lost.length > 0) faults.push(`${name} lacks ${lost.length} alerts`);
  }
  const told = alerts.filter(({ event }) => event);
  const invented = told.filter((alert) => !falls.some((fall) => shows(fall, alert)));
  const delays = told
    .map(({ time, seenAt }) => (Date.parse(time) - Date.parse(seenAt)) / 1000)
    .sort((left, right) => left - right);
  const stretches = alerts.filter(({ unexamined }) => unexamined);
  console.log(`${invented.length} further falls were told, and ${stretches.length} stretches were not examined`);
  console.log(`from a fall's window to its alert: median ${delays[delays.length >> 1]} s, longest ${delays.at(-1)} s`);
  console.log(`on the uplink: ${rates.map((bits) => (bits / 1e6).toFixed(2)).join(' Mbit/s up, and ')} down`);
  const grown = judgeMemory(samples);

  if (falls.length === 0) faults.push('the tables have no fall');
  if (stretches.length > 0) faults.push(`a stretch was not examined: ${JSON.stringify(stretches[0])}`);
  if (!alerts.some(({ state }) => state === 'blind')) faults.push('no room was said to be blind');
  if (code !== 0) faults.push(`watch ended with code ${code}`);
  if (grown.length > 0) faults.push(`memory has not levelled off: ${grown.join(', ')}`);
  if (faults.length > 0) fail(faults.join('\n'));
}
