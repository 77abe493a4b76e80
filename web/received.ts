/** Shows what the server really receives, from the very bytes that were sent. */
import type { Exchange } from '../client/remote.js';
import { formatBytes, formatCount, formatSeconds } from '../common/units.js';
import { ContainerReader } from '../protocol/files/container.js';
import { shortId } from '../protocol/files/ids.js';
import { REQUEST } from '../protocol/files/messages.js';
import { make, part, pen } from './dom.js';

const totals = { requests: 0, bytes: 0 };

function list(rows: Record<string, string>): void {
  part('received').replaceChildren(
    ...Object.entries(rows).flatMap(([name, value]) => [make('dt', [name]), make('dd', [value])]),
  );
}

export function showNoRequest(): void {
  list({ Requests: 'none yet' });
}

export async function showExchange({ request, responseBytes, seconds }: Exchange): Promise<void> {
  totals.requests++;
  totals.bytes += request.length;
  const context = pen('ciphertext');
  const picture = context.createImageData(context.canvas.width, context.canvas.height);
  for (let at = 0; at < picture.data.length; at++) picture.data[at] = at % 4 === 3 ? 255 : request[at >> 2];
  context.putImageData(picture, 0, 0);
  const header = REQUEST.schema.parse(await new ContainerReader([request], 'the request').header('a request'));
  list({
    Request: `${shortId(header.request)}…, ${formatBytes(request.length)}`,
    'For model': `${shortId(header.model)}…`,
    'Under key': `${shortId(header.key)}…`,
    Windows: `${header.clips}, whatever is seen`,
    'So far': `${formatCount(totals.requests)} sent, ${formatBytes(totals.bytes)}`,
    Reply: `${formatBytes(responseBytes)}, encrypted`,
    ...(seconds.evaluate !== undefined && { Evaluated: `in ${formatSeconds(seconds.evaluate)}` }),
  });
}
