/**
 * HTTP under Node, with sockets that are kept open. It is not `fetch`, which knows no proxy in Node 20 and refuses some
 * ports.
 */
import { type IncomingMessage, Agent as PlainAgent, request as plainRequest } from 'node:http';
import { Agent as SecureAgent, request as secureRequest } from 'node:https';
import { Readable } from 'node:stream';
import { type HttpClient, SILENCE_MS } from '../../client/connection.js';
import { unlessAborted } from '../../client/waiting.js';
import { InputError, messageOf, systemCode } from '../../common/errors.js';
import { proxyFor } from './proxy.js';

const NETWORK_CAUSES: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there',
  ECONNRESET: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ENOTFOUND: 'no such host',
};

const PROXY_WANTS_PASSWORD = 407;

/** An idle socket is closed after this long, or sooner if the server says that it will. */
const IDLE_MS = 50_000;

async function agentFor(secure: boolean, proxy: URL | undefined): Promise<PlainAgent> {
  const options = { keepAlive: true, timeout: IDLE_MS };
  if (!proxy) return new (secure ? SecureAgent : PlainAgent)(options);
  return secure
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options)
    : new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
}

export async function nodeHttpClient(base: URL): Promise<HttpClient> {
  const secure = base.protocol === 'https:';
  const proxy = proxyFor(base, process.env);
  const agent = await agentFor(secure, proxy?.url);
  const through = proxy ? `through the proxy ${proxy.url.origin} of ${proxy.variable}: ` : '';
  const worded = (cause: unknown) => {
    const code = systemCode(cause);
    return code ? new Error(through + (NETWORK_CAUSES[code] ?? messageOf(cause)), { cause }) : cause;
  };
  return {
    async send(url, given, { method, body, signal }) {
      const headers = { ...given, ...(body && { 'content-length': body.length }) };
      const request = (secure ? secureRequest : plainRequest)(url, { method, headers, signal, agent });
      const source = Readable.from(body?.chunks ?? []);
      // A refusal may come while the body is still being sent. The sending then stops.
      const release = (response?: IncomingMessage) => {
        source.destroy();
        if (!response?.complete || !request.writableEnded) request.destroy();
      };
      const answered = new Promise<IncomingMessage>((resolve, reject) => {
        const giveUp = () => {
          const silence = new Error(`${through}no answer in ${SILENCE_MS / 1000} s`);
          reject(silence);
          request.destroy(silence);
        };
        // Until a proxy has opened its tunnel there is no socket, which would tell of silence or of an abort.
        const tunnelling = setTimeout(giveUp, SILENCE_MS).unref();
        request.once('socket', () => clearTimeout(tunnelling)).setTimeout(SILENCE_MS, giveUp);
        request.on('response', resolve).on('error', reject);
        source.on('error', reject).pipe(request);
      });
      const response = await unlessAborted(answered, signal).catch((error) => {
        release();
        throw worded(error);
      });
      const status = response.statusCode ?? 0;
      if (proxy && status === PROXY_WANTS_PASSWORD) {
        release();
        throw new InputError(`${base.href}: ${through}it wants a user and a password, as in http://user:password@host`);
      }
      async function* content() {
        try {
          yield* response;
        } catch (error) {
          throw worded(error);
        } finally {
          release(response);
        }
      }
      return { status, header: (name) => response.headers[name]?.toString(), content: content() };
    },
    close: () => agent.destroy(),
  };
}
