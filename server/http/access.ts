/** Who is asking. Each bearer token is one client; a server without tokens has one client, the machine's own users. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { isLoopback, ServiceError } from '../../protocol/api.js';
import { idOf } from '../../protocol/files/ids.js';

const ADVISED_TOKEN_LENGTH = 16;

const PROXY_HEADER = /^(forwarded|via|x-real-ip|x-forwarded-.*)$/;

const digestOf = (token: string) => createHash('sha256').update(token).digest();

/** Gives the owner of a request's files, or throws. */
export type Identify = (request: { headers: IncomingHttpHeaders; hostname: string; httpVersion: string }) => string;

export function accessControl(tokens: readonly string[], host: string, { onNotice }: Observer): Identify {
  if (tokens.length === 0) return withoutTokens(host);
  if (tokens.some((token) => token.length < ADVISED_TOKEN_LENGTH)) {
    onNotice?.(
      `a token of under ${ADVISED_TOKEN_LENGTH} characters can be guessed; "openssl rand -hex 24" makes a good one`,
    );
  }
  const clients = tokens.map((token) => ({ digest: digestOf(token), owner: idOf(['client', token]) }));
  return ({ headers: { authorization } }) => {
    const given = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (given === undefined) throw new ServiceError('unauthorized', 'this server needs a bearer token');
    const digest = digestOf(given);
    // Digests have one length, and all are compared, so the time says nothing of any token.
    const [client] = clients.filter((known) => timingSafeEqual(known.digest, digest));
    if (!client) throw new ServiceError('unauthorized', 'this server does not know the bearer token');
    return client.owner;
  };
}

function withoutTokens(host: string): Identify {
  if (!isLoopback(host)) {
    throw new InputError(`--host ${host}: off loopback, tokens are required; give --token-file or set CRYPTOGCN_TOKEN`);
  }
  const owner = idOf(['local']);
  // Another name means a proxy, or a web page that has pointed its own name at this machine.
  return ({ headers, hostname, httpVersion }) => {
    if (!isLoopback(hostname)) {
      throw new ServiceError(
        'forbidden_host',
        'a server without tokens answers only as localhost or a loopback address',
      );
    }
    // A proxy may put this server's own name in Host. nginx does, and before 1.29.7 speaks HTTP/1.0: see nginx-trap.ts.
    if (httpVersion === '1.0' || Object.keys(headers).some((name) => PROXY_HEADER.test(name))) {
      throw new ServiceError(
        'forbidden_host',
        'a server without tokens answers no proxy, nor HTTP/1.0; start it with --token-file',
      );
    }
    return owner;
  };
}
