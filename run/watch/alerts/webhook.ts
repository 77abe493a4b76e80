/** Posts each alert as JSON. Any status from 200 to 299 acknowledges it. */
import { nodeHttpClient } from '../../client/http.js';
import { shownUrl } from '../secrets.js';
import { type Destination, Refusal } from './alert.js';
import { within } from './within.js';

const ANSWER_MS = 10_000;
const MAX_TEXT_BYTES = 65_536;

/** These speak of the receiver's state, and not of the alert. */
const AWAY_STATUSES = [408, 429, 502, 503, 504];

/** A user and a password in the URL are sent as Basic authentication. */
export async function openWebhook(url: string): Promise<Destination> {
  const http = await nodeHttpClient(new URL(new URL(url).origin));
  return {
    shown: `the webhook at ${shownUrl(url)}`,
    async deliver(alert, closing) {
      const bytes = Buffer.from(JSON.stringify(alert));
      const headers = { 'content-type': 'application/json', 'idempotency-key': alert.id };
      const body = { chunks: [bytes], length: bytes.length };
      const { status, content } = await within(ANSWER_MS, closing, (signal) =>
        http.send(url, headers, { method: 'POST', path: '', body, signal }),
      );
      void release(content);
      if (status >= 200 && status < 300) return;
      const advice = status >= 300 && status < 400 ? ', a redirect, which is not followed' : '';
      throw new (AWAY_STATUSES.includes(status) ? Error : Refusal)(`answers with status ${status}${advice}`);
    },
    close: async () => http.close(),
  };
}

/** The status is the whole answer. Reading a short text frees the socket for the next alert, and a long one is cut. */
async function release(content: AsyncIterable<Uint8Array>): Promise<void> {
  let bytes = 0;
  try {
    for await (const { length } of content) {
      bytes += length;
      if (bytes > MAX_TEXT_BYTES) return;
    }
  } catch {
    // The text is of no interest.
  }
}
