import { createServer } from 'node:http';
import { beforeAll, expect, test } from 'vitest';
import { Connection } from '../../client/connection.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { nodeHttpClient } from '../../run/client/http.js';
import { reachServer } from '../../run/client/platform.js';
import { tinyDeployment } from '../testing/deployment.js';
import { startNginx } from '../testing/nginx.js';
import { caller, listen } from '../testing/processes.js';
import { clientFiles, refusal, standInClient, startServer } from '../testing/stand-ins.js';

const scratch = scratchFolders();
const tokens = ['first-client-token-0123'];
let deployment;

beforeAll(async () => {
  deployment = await tinyDeployment(scratch());
});

async function connectionTo(url) {
  const base = new URL(url);
  return new Connection(base, await nodeHttpClient(base), { token: tokens[0], advice: '' });
}

test.for([
  ['its defaults', ''],
  ['the defaults of 1.29.7', 'proxy_http_version 1.1; proxy_set_header Connection "";'],
])('without tokens, nothing is served through nginx with %s', async ([, location], context) => {
  const server = await startServer(deployment);
  const { call } = caller(await startNginx(context, scratch(), server.url, { location }));
  const { keys } = (await standInClient(deployment)).bytes;
  for (const [method, path, body] of [
    ['GET', '/v1/client.json'],
    ['GET', '/metrics'],
    ['POST', '/v1/keys', keys],
    ['DELETE', `/v1/keys/${'0'.repeat(32)}`],
  ]) {
    expect(await call(method, path, body), path).toMatchObject(refusal(403, 'forbidden_host', /--token-file/));
  }
  expect(clientFiles(server.store)).toEqual([]);
  expect((await call('GET', '/health')).status).toBe(200);
  expect((await server.call('POST', '/v1/keys', keys)).status).toBe(201);

  const guarded = await startServer(deployment, { tokens });
  const proxied = caller(await startNginx(context, scratch(), guarded.url, { location }), tokens[0]);
  expect((await proxied.call('POST', '/v1/keys', keys)).status).toBe(201);
});

test("nginx's 413 names a size, which lets the body pass", async (context) => {
  const sink = createServer((request, response) => request.resume().on('end', () => response.end('{}')));
  const upstream = `http://127.0.0.1:${await listen(sink)}`;
  const post = async (location) => {
    const connection = await connectionTo(await startNginx(context, scratch(), upstream, { location }));
    const body = { chunks: Array(20).fill(Buffer.alloc(1e6)), length: 20e6 };
    return connection.send({ method: 'POST', path: 'v1/keys', body }).finally(() => connection.close());
  };
  const { message } = await post('').catch((error) => error);
  expect(message).toMatch(/v1\/keys: a proxy refuses a body of 20(\.0)? MB .*21 MiB/);
  expect((await post(/"(client_max_body_size .*)"/.exec(message)[1])).status).toBe(200);
});

test("nginx's 429 is waited out, from the first request on", async (context) => {
  const { url } = await startServer(deployment, { tokens });
  const proxy = await startNginx(context, scratch(), url, {
    http: 'limit_req_zone $server_port zone=all:1m rate=1r/s;',
    location: 'limit_req zone=all; limit_req_status 429; add_header Retry-After 1 always;',
  });
  const notices = [];
  const options = { url: proxy, token: tokens[0], onNotice: (text) => notices.push(text) };
  while (notices.length === 0) expect((await reachServer(options)).spec.model).toBe(deployment.spec.model);
  expect(notices).toEqual([expect.stringMatching(/client.json: a proxy limits the rate of requests.*; waiting/)]);
});

test.for([
  [{ 'retry-after': '7' }, 7],
  [{ 'retry-after': 'Wed, 21 Oct 2015 07:28:30 GMT', date: 'Wed, 21 Oct 2015 07:28:00 GMT' }, 30],
  [{ 'retry-after': '-3' }, undefined],
  [{}, undefined],
])("a proxy's 429 with %j is a full queue, to be tried after %s s", async ([headers, retryAfterSeconds]) => {
  const proxy = createServer((_, response) => response.writeHead(429, headers).end('<html>'));
  const connection = await connectionTo(`http://127.0.0.1:${await listen(proxy)}`);
  const refused = connection.send({ method: 'GET', path: 'v1/keys' }).finally(() => connection.close());
  await expect(refused).rejects.toMatchObject({ code: 'queue_full', retryAfterSeconds });
});
