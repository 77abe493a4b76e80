/**
 * Keeps a server without tokens from answering through nginx. From 1.29.7 a bare `proxy_pass` speaks HTTP/1.1, names this
 * server in Host and adds no header, so its requests look like curl's. But nginx obeys X-Accel-Redirect: it drops an answer
 * with that header, and asks for the path in it instead. Every other client ignores the header. So each answer carries it,
 * and the path that it names gives the refusal.
 */
import type { IncomingMessage } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { ServiceError } from '../../protocol/api.js';

const TRAP = '/v1/through-nginx';
const CAUSE = 'a server without tokens answers no proxy; start it with --token-file';

export function addNginxTrap(app: FastifyInstance, complain: (message: string) => void): void {
  let sprung = false;
  app.addHook('onRequest', async ({ raw, routeOptions, is404 }, reply) => {
    if (is404 || routeOptions.schema?.security?.length === 0) return;
    // A dropped answer does not undo an upload. Once nginx is known to be there, its uploads are not taken in either.
    if (sprung && isUploadByNginx(raw)) throw new ServiceError('forbidden_host', CAUSE);
    reply.header('x-accel-redirect', TRAP);
  });
  app.get(TRAP, { schema: { hide: true, security: [] } }, () => {
    sprung = true;
    complain(`a request came through nginx, and was refused: ${CAUSE}`);
    throw new ServiceError('forbidden_host', CAUSE);
  });
}

/** nginx writes Host and then the body's length before any header of its client's, and leaves out Connection. */
function isUploadByNginx({ rawHeaders, headers }: IncomingMessage): boolean {
  const [first, , second] = rawHeaders;
  return first === 'Host' && /^(Content-Length|Transfer-Encoding)$/.test(second) && headers.connection === undefined;
}
