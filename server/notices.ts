/** A fault that lasts is met again at every request, and must not flood the log. */
import type { Observer } from '../common/progress.js';

const INTERVAL_MS = 30_000;
const MAX_MESSAGES = 8;

/** Passes on each message once in half a minute, and only a few different ones. Ids in it do not make it different. */
export function sparingly({ onNotice }: Observer): (message: string) => void {
  const recent = new Set<string>();
  return (message) => {
    const gist = message.replaceAll(/[0-9a-f-]{32,}/g, '');
    if (recent.has(gist) || recent.size >= MAX_MESSAGES) return;
    recent.add(gist);
    setTimeout(() => recent.delete(gist), INTERVAL_MS).unref();
    onNotice?.(message);
  };
}
