import { createServer } from 'node:http';
import { collect } from '../../../server/testing/deployment.js';
import { listen } from '../../../server/testing/processes.js';

/**
 * A reverse proxy in front of `target`, under a path prefix, that ends with the test. It notes each call in `calls`.
 * `meddle(call)` may change the call's `path`, or answer in the server's place with `{ status, json }`.
 */
export async function startRelay(target, meddle?) {
  const prefix = '/behind/a/proxy';
  const calls = [];
  const server = createServer(async (request, response) => {
    try {
      const { method, url, headers } = request;
      if (!url.startsWith(`${prefix}/`)) return response.writeHead(404).end();
      const call = { method, path: url.slice(prefix.length), headers, body: await collect(request) };
      calls.push(call);
      const own = await meddle?.(call);
      if (own) return response.writeHead(own.status).end(JSON.stringify(own.json));
      const passed = Object.entries(headers).filter(([name]) => ['authorization', 'content-type'].includes(name));
      const body = method === 'POST' ? call.body : undefined;
      const answer = await fetch(target + call.path, { method, body, headers: passed });
      response
        .writeHead(answer.status, Object.fromEntries(answer.headers))
        .end(Buffer.from(await answer.arrayBuffer()));
    } catch {
      response.destroy();
    }
  });
  const jobs = () => calls.filter(isSubmission).map(({ body }) => ({ ...headerOf(body), bytes: body.length }));
  return { url: `http://127.0.0.1:${await listen(server)}${prefix}`, calls, jobs };
}

export const isSubmission = ({ method, path }) => method === 'POST' && path.startsWith('/v1/jobs');

/** The clear header of a container. */
export const headerOf = (bytes) => JSON.parse(bytes.subarray(16, 16 + bytes.readUInt32LE(12)));

export const refusal = (status, code, message) => ({ status, json: { error: { code, message } } });
