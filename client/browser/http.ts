/** HTTP in a browser. */
import { concatenate } from '../../protocol/seal/format.js';
import { bodyOf, type CallBody, type HttpClient, SILENCE_MS } from '../connection.js';

/** `fetch` does not tell how an upload goes, so one gets the time that it would take at this rate. */
const SLOWEST_BYTES_PER_MS = 10;

/** A browser copies bytes several times on their way to the network, and a tab does not survive that with large keys. */
const BLOB_FROM_BYTES = 8e6;

async function contentOf({ chunks, length }: CallBody): Promise<BodyInit> {
  if (length < BLOB_FROM_BYTES) return new Uint8Array(concatenate((await bodyOf(chunks)).chunks));
  const parts: Blob[] = [];
  for await (const chunk of chunks) parts.push(new Blob([new Uint8Array(chunk)]));
  return new Blob(parts);
}

export function fetchClient(base: URL): HttpClient {
  // A browser does not say whether a server is away, or keeps this page's origin out.
  const refusal =
    base.origin === location.origin
      ? 'the server does not answer'
      : `the server does not answer, or was not started with --allow-origin ${location.origin}`;
  return {
    async send(url, headers, { method, body, signal }) {
      const bytes = body && (await contentOf(body));
      const silence = new AbortController();
      let timer: ReturnType<typeof setTimeout> | undefined;
      const within = <Result>(milliseconds: number, work: Promise<Result>): Promise<Result> => {
        timer = setTimeout(() => silence.abort(), milliseconds);
        return work
          .catch((cause) =>
            Promise.reject(new Error(silence.signal.aborted ? 'no answer in time' : refusal, { cause })),
          )
          .finally(() => clearTimeout(timer));
      };
      const response = await within(
        SILENCE_MS + (body?.length ?? 0) / SLOWEST_BYTES_PER_MS,
        fetch(url, {
          method,
          headers,
          body: bytes,
          signal: AbortSignal.any([silence.signal, ...(signal ? [signal] : [])]),
          redirect: 'error',
          cache: 'no-store',
        }),
      );
      async function* content() {
        const reader = response.body?.getReader();
        try {
          while (reader) {
            const { done, value } = await within(SILENCE_MS, reader.read());
            if (done) return;
            yield value;
          }
        } finally {
          reader?.cancel().catch(() => undefined);
        }
      }
      return { status: response.status, header: (name) => response.headers.get(name) ?? undefined, content: content() };
    },
    close() {},
  };
}
