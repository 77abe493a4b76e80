/** What `detect --data -` prints as it goes. */
import type { DetectedEvent } from '../client/events.js';
import type { StreamOptions, StreamSummary, WindowAnswer } from '../client/stream.js';
import type { Observer } from '../common/progress.js';
import { formatPercent } from '../common/units.js';
import { presentSpan } from './present-events.js';

/** A stream that stays behind says so this often. */
const SKIP_NOTICE_MS = 5000;

/**
 * With `json`, a line for each window, or with `events` for each event. For a person, a line when the answer changes
 * and one when an event has ended.
 */
export function streamPrinter(
  { json, events }: { json: boolean; events: boolean | undefined },
  { onNotice }: Observer,
): Pick<StreamOptions, 'onWindow' | 'onEvent' | 'onSkip'> & { finish(summary: StreamSummary): void } {
  const print = (line: string) => process.stdout.write(`${line}\n`);
  // The frames may never end, so the command does when its reader has gone, as `head` does.
  process.stdout.once('error', () => process.exit());
  const latest = new Map<string | undefined, string>();
  let skipped = 0;
  let noticedAt = Number.NEGATIVE_INFINITY;
  return {
    onWindow({ logits: _, probabilities: _all, ...answer }) {
      if (events) return;
      const said = answer.className ?? (answer.error === undefined ? 'nobody' : `no answer: ${answer.error}`);
      if (json) print(JSON.stringify({ ...answer, ...(skipped > 0 && { skipped }) }));
      else if (latest.get(answer.track) !== said) print(`now    ${lineOf(answer, said)}`);
      if (!json) latest.set(answer.track, said);
      skipped = 0;
    },
    onEvent(event) {
      if (!json) print(`event  ${lineOf(event, event.className)}`);
      else if (events) print(JSON.stringify(event));
    },
    onSkip(windows) {
      skipped += windows;
      if (performance.now() - noticedAt < SKIP_NOTICE_MS) return;
      noticedAt = performance.now();
      onNotice?.(
        `behind the frames, so windows are skipped: ${windows}. Raise --hop, or keep every window with --no-live`,
      );
    },
    finish({ windows, skipped }) {
      if (skipped > 0) onNotice?.(`skipped ${skipped} of ${windows + skipped} windows`);
      else if (windows === 0) onNotice?.('no window showed a body');
    },
  };
}

function lineOf(item: DetectedEvent | Omit<WindowAnswer, 'logits' | 'probabilities'>, said: string): string {
  const who = [item.recording, item.track === undefined ? undefined : `person ${item.track}`].filter(Boolean);
  const score = item.className === null ? '' : ` ${formatPercent(item.score)}`;
  return `${[...who, `frames ${presentSpan(item)}`].join(', ')}: ${said}${score}`;
}
