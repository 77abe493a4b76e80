/** Which web pages may use the server: its own, and those of the origins that its operator has named. */
import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { InputError } from '../../common/errors.js';
import { ServiceError } from '../../protocol/api.js';

const PREFLIGHT = {
  'access-control-allow-methods': 'GET, POST, DELETE',
  'access-control-allow-headers': 'authorization, content-type',
  'access-control-allow-private-network': 'true',
  'access-control-max-age': '7200',
};

/** As a browser writes it: in lower case, without a default port or a last slash. */
export function parseOrigin(given: string): string {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !given.includes('*')) return url.origin;
  throw new InputError(
    `--allow-origin: expected a scheme, a host and perhaps a port, such as https://example.org, got ${given}`,
  );
}

/** A browser sends some requests without asking first, so those of other pages are refused, and not just hidden. */
export function guardOrigins(app: FastifyInstance, allowed: readonly string[]): void {
  app.addHook('onRequest', async ({ headers, method }, reply) => {
    const { origin } = headers;
    reply.headers({
      vary: 'origin',
      'cross-origin-resource-policy': 'same-origin',
      'x-content-type-options': 'nosniff',
    });
    if (origin === undefined) return;
    if (!allowed.includes(origin)) {
      if (isOwn(origin, headers)) return;
      throw new ServiceError('forbidden_origin', `a page of ${origin} may not use this server; see --allow-origin`);
    }
    reply.headers({
      'access-control-allow-origin': origin,
      'access-control-expose-headers': 'content-disposition, location, retry-after, server-timing',
    });
    if (method === 'OPTIONS') return reply.code(204).headers(PREFLIGHT).send();
  });
}

/** The browser's own word holds also behind a proxy that rewrites Host. It gives it only over https and on loopback. */
function isOwn(origin: string, headers: IncomingHttpHeaders): boolean {
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site === 'same-origin';
  return URL.canParse(origin) && [headers.host, headers['x-forwarded-host']].includes(new URL(origin).host);
}
