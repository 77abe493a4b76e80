/** What a browser loads, without a token: the page, the client library, and the pose finder's files if they are installed. */
import { createReadStream, existsSync, readdirSync, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { packageRoot } from '../../common/package.js';
import { poseFiles } from '../../pose/node/packages.js';

const BROWSER_FOLDER = join(packageRoot, 'dist', 'browser');

/** Nothing is loaded from another host, or sent to one. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  // The bindings of SEAL and of the pose model make their functions from text.
  "script-src 'self' 'unsafe-eval'",
  "worker-src 'self' blob:",
  "connect-src 'self' blob: data:",
  "style-src 'self'",
  "img-src 'self' blob: data:",
  "media-src 'self' blob:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
};

/** Each file gets a route of its own, so no path is ever made from a request. */
export function addPage(app: FastifyInstance, browserFolder = BROWSER_FOLDER): void {
  const offer = (url: string, path: string) =>
    app.get(url, { schema: { hide: true, security: [] } }, (request, reply) => sendFile(path, request, reply));
  for (const name of existsSync(browserFolder)
    ? readdirSync(browserFolder, { recursive: true, encoding: 'utf8' })
    : []) {
    const path = join(browserFolder, name);
    if (!statSync(path).isFile()) continue;
    offer(`/${name.replaceAll(sep, '/')}`, path);
    if (name === 'index.html') offer('/', path);
  }
  for (const [name, path] of poseFiles() ?? []) offer(`/pose/${name}`, path);
}

/** A browser keeps the file, and asks each time whether it has changed. */
export async function sendFile(path: string, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
  const { size, ctimeMs } = await stat(path);
  const etag = `W/"${size}-${ctimeMs}"`;
  reply.headers({
    etag,
    'cache-control': 'private, no-cache',
    'content-security-policy': CONTENT_SECURITY_POLICY,
  });
  if (request.headers['if-none-match'] === etag) return reply.code(304).send();
  const type = TYPES[extname(path)] ?? 'application/octet-stream';
  return reply.type(type).header('content-length', size).send(createReadStream(path));
}
