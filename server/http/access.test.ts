import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { connect, Server } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fastify } from 'fastify';
import { beforeAll, expect, test, vi } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { tinyDeployment } from '../testing/deployment.js';
import { caller } from '../testing/processes.js';
import { clientFiles, refusal, standInClient, startServer } from '../testing/stand-ins.js';
import { addPage } from './page.js';

const scratch = scratchFolders();
const tokens = ['first-client-token-0123'];
let deployment;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
});

const start = (options?) => startServer(deployment, options);

test('without tokens it listens on loopback only, and answers neither another name nor a proxy', async () => {
  await expect(start({ host: '0.0.0.0' })).rejects.toThrow(/tokens are required/);
  const { url, call } = await start();
  const { host, port } = new URL(url);
  const [response] = await once(get(`${url}/v1/client.json`, { headers: { host: 'example.org' } }), 'response');
  expect(response.resume().statusCode).toBe(403);
  for (const name of ['x-forwarded-for', 'forwarded', 'via', 'x-real-ip']) {
    const proxied = await call('GET', '/v1/client.json', undefined, { [name]: 'proxy' });
    expect(proxied).toMatchObject(refusal(403, 'forbidden_host', /--token-file/));
  }
  // What nginx sends for a bare proxy_pass.
  const socket = connect(Number(port), '127.0.0.1');
  socket.write(`GET /v1/client.json HTTP/1.0\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
  expect(await text(socket)).toMatch(/^HTTP\/1.1 403 .*forbidden_host/s);
  await expect(start({ port: Number(port) })).rejects.toThrow(/port is in use.*--port, or 0/);
  expect((await start({ port: 0 })).url).not.toBe(url);
  const guarded = await start({ tokens });
  expect((await guarded.call('GET', '/v1/client.json', undefined, { via: 'proxy' })).status).toBe(200);
});

test('a port that needs privileges gives way to a higher one', async () => {
  const denied = vi.spyOn(Server.prototype, 'listen').mockImplementationOnce(function () {
    process.nextTick(() => this.emit('error', Object.assign(new Error('listen EACCES'), { code: 'EACCES' })));
    return this;
  });
  await expect(start({ port: 80 })).rejects.toThrow(/127.0.0.1:80: permission denied; choose a --port above 1023/);
  denied.mockRestore();
  expect(Number(new URL((await start({ port: 0 })).url).port)).toBeGreaterThan(1023);
});

test('off loopback, a token lets it start, and it warns that it has no TLS', async () => {
  const { notices } = await start({ host: '0.0.0.0', tokens });
  expect(notices).toContainEqual(expect.stringContaining('no TLS'));
});

test('pages of the named origins and its own may use it, and no others', async () => {
  const allowOrigins = ['https://App.example.org:443/', 'http://localhost:3000'];
  const { url, call, store } = await start({ tokens, allowOrigins });
  const { keys } = (await standInClient(deployment)).bytes;
  for (const origin of ['https://example.org', 'http://app.example.org', 'http://localhost:3001', 'null']) {
    for (const [method, body] of [['OPTIONS'], ['POST', keys]]) {
      const refused = await call(method, '/v1/keys', body, { origin });
      expect(refused).toMatchObject(refusal(403, 'forbidden_origin', /--allow-origin/));
      expect(refused.headers.has('access-control-allow-origin')).toBe(false);
    }
  }
  expect(clientFiles(store)).toEqual([]);
  for (const origin of ['https://app.example.org', 'http://localhost:3000']) {
    const preflight = await caller(url).call('OPTIONS', '/v1/keys', undefined, { origin });
    expect(preflight.status).toBe(204);
    expect(preflight.headers.get('access-control-allow-headers')).toContain('authorization');
    const unauthorized = await caller(url).call('GET', '/v1/keys', undefined, { origin });
    const accepted = await call('POST', '/v1/keys', keys, { origin });
    expect([unauthorized.status, accepted.status]).toEqual([401, 201]);
    for (const { headers } of [preflight, unauthorized, accepted]) {
      expect(headers.get('access-control-allow-origin')).toBe(origin);
    }
  }
  for (const own of [{ origin: url }, { origin: 'https://proxy.example.org', 'sec-fetch-site': 'same-origin' }]) {
    expect((await call('POST', '/v1/keys', keys, own)).status).toBe(201);
  }
});

test.for(['*', 'https://*.example.org', 'null', 'example.org', 'https://example.org/app', 'file:///'])(
  '%s is no origin to allow',
  (origin) => expect(start({ allowOrigins: [origin] })).rejects.toThrow(/--allow-origin: expected a scheme, a host/),
);

test("the browser's files come with their types and a policy that names no other host", async () => {
  const folder = scratch();
  const served = join(folder, 'browser');
  mkdirSync(served);
  for (const name of ['browser/index.html', 'browser/client.js', 'private.js']) writeFileSync(join(folder, name), name);
  const app = fastify();
  addPage(app, served);
  const page = await app.inject('/');
  expect([page.body, page.headers['content-type']]).toEqual(['browser/index.html', 'text/html; charset=utf-8']);
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'/);
  expect(page.headers['content-security-policy']).not.toMatch(/\*|https?:|unsafe-inline/);
  const { headers } = await app.inject('/client.js');
  expect(headers['content-type']).toMatch(/^text\/javascript/);
  expect((await app.inject({ url: '/client.js', headers: { 'if-none-match': headers.etag } })).statusCode).toBe(304);
  expect((await app.inject('/..%2Fprivate.js')).statusCode).toBe(404);
});

test('a sample is offered under its name to those who have a token', async () => {
  const sample = join(scratch(), 'a fall.csv');
  await expect(start({ sample })).rejects.toThrow(/a fall.csv: no such file/);
  writeFileSync(sample, 'frame,x');
  const { url, call } = await start({ tokens, sample });
  const { headers, body } = await call('GET', '/v1/sample');
  expect([`${body}`, headers.get('content-disposition')]).toEqual([
    'frame,x',
    "attachment; filename*=UTF-8''a%20fall.csv",
  ]);
  expect((await caller(url).call('GET', '/v1/sample')).status).toBe(401);
  expect(await (await start()).call('GET', '/v1/sample')).toMatchObject(refusal(404, 'not_found'));
});
