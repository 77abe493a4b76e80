import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { startCli } from '../../cli/testing/run.js';
import { decrypt } from '../../run/client/requests.js';

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts `serve` or `worker`, and gives what it printed. It is ended with the test. */
export async function startDaemon(args, options?) {
  const { child, output, finished } = startCli([...args, '--json'], options);
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return finished;
  };
  onTestFinished(() => stop());
  await eventually(() => expect(output.stdout.endsWith('}\n') || child.exitCode !== null).toBe(true));
  expect(child.exitCode, output.stderr).toBeNull();
  return { ...JSON.parse(output.stdout), output, finished, stop };
}

/** A TCP server on loopback that ends with the test. Returns its port. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined))).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** A Redis on loopback that keeps nothing on disk and ends with the test. Skips the test where there is none. */
export async function startRedis(context, folder, port?, settings = []) {
  context.skip(spawnSync('redis-server', ['--version']).error !== undefined, 'needs redis-server');
  port ??= await freePort();
  const place = ['--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder];
  const child = spawn('redis-server', [...place, '--save', '', ...settings]);
  const finished = once(child, 'close');
  const stop = () => {
    child.kill('SIGKILL');
    return finished;
  };
  onTestFinished(stop);
  let log = '';
  child.stdout.on('data', (text) => {
    log += text;
  });
  await eventually(() => expect(log).toMatch(/Ready to accept/));
  return { url: `redis://127.0.0.1:${port}`, port, stop };
}

const childrenFile = (pid) => `/proc/${pid}/task/${pid}/children`;

/** Skips the test where `childrenOf` and `residentBytes` do not work. */
export function needProc(context) {
  context.skip(!existsSync(childrenFile(process.pid)), "needs Linux's /proc");
}

export const childrenOf = (pid) => readFileSync(childrenFile(pid), 'utf8').split(' ').filter(Boolean).map(Number);

export const residentBytes = (pid) =>
  1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

/** Calls a server as any HTTP client might. Each call gives `{ status, headers, body }`. */
export function caller(url, token?) {
  const call = async (method, path, body?, more = {}) => {
    const headers = token ? { authorization: `Bearer ${token}`, ...more } : more;
    const response = await fetch(url + path, { method, body, headers, duplex: 'half' });
    const isJson = response.headers.get('content-type')?.includes('json');
    const answer = isJson ? await response.json() : Buffer.from(await response.arrayBuffer());
    return { status: response.status, headers: response.headers, body: answer };
  };
  const job = async (id) => (await call('GET', `/v1/jobs/${id}`)).body;
  const reaches = (id, state) => eventually(async () => expect(await job(id)).toMatchObject({ state }));
  const result = async (id) => {
    await reaches(id, 'done');
    return (await call('GET', `/v1/jobs/${id}/result`)).body;
  };
  return {
    call,
    result,
    job,
    reaches,
    async submit(request) {
      const { status, body } = await call('POST', '/v1/jobs', request);
      expect(status, JSON.stringify(body)).toBe(202);
      return body.id;
    },
    /** Waits for a job of a client from `newClient`, and decrypts its result. */
    async predictions(id, { client, keys }) {
      const response = join(keys, `${id}.response`);
      writeFileSync(response, await result(id));
      return (await decrypt({ client, keys, response })).predictions;
    },
  };
}
