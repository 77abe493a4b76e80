/** What `detect` prints of a stream as it goes. */
import type { DetectedEvent, Span } from '../client/events.js';
import type { StreamOptions, StreamSummary, Unexamined, WindowAnswer } from '../client/stream.js';
import type { Observer } from '../common/progress.js';
import { printable } from '../common/text.js';
import { formatPercent } from '../common/units.js';
import { presentSpan } from './present-events.js';

/** The exit code of a run that came to its end, but may have missed an event. */
export const NOT_ALL_EXAMINED = 2;

/** A stream that keeps leaving frames out says so this often. Standard output names every stretch. */
const NOTICE_MS = 5000;

/** A tracker may number people for ever. */
const MOST_TRACKS = 1000;

type Printer = Required<Pick<StreamOptions, 'onWindow' | 'onEvent' | 'onSkip' | 'onUnexamined' | 'onBlind'>>;

/**
 * With `json`, a line for each window, or with `events` for each event. For a person, a line when the answer changes
 * and one when an event has ended. Either way a line says when the stream goes blind, and what it has not examined.
 */
export function streamPrinter(
  { json, events }: { json: boolean; events: boolean | undefined },
  { onNotice }: Observer,
): Printer & { finish(summary: StreamSummary): void } {
  const print = (line: string) => process.stdout.write(`${printable(line)}\n`);
  const tell = (data: object, line: string) => print(json ? JSON.stringify(data) : line);
  // Among windows, any other line also reads as a window without an answer, for programs that expect nothing else.
  const asWindow = (span: Span, error: string | undefined) =>
    events ? {} : { ...span, className: null, score: 0, error, delaySeconds: 0 };
  // The frames may never end, so the command does when its reader has gone, as `head` does.
  process.stdout.once('error', () => process.exit());
  const latest = new Map<string | undefined, string>();
  const skipped = { sinceWindow: 0, inAll: 0 };
  let newest = 0;
  let stretches = 0;
  const noticedAt = { skip: Number.NEGATIVE_INFINITY, stretch: Number.NEGATIVE_INFINITY };
  const notice = (message: string, kind: keyof typeof noticedAt) => {
    if (performance.now() - noticedAt[kind] < NOTICE_MS) return;
    noticedAt[kind] = performance.now();
    onNotice?.(message);
  };
  return {
    onWindow({ logits: _, probabilities: _all, ...answer }) {
      if (events) return;
      if (!answer.late) newest = answer.end;
      const said = answer.className ?? (answer.error === undefined ? 'nobody' : `no answer: ${answer.error}`);
      if (json) print(JSON.stringify({ ...answer, ...(skipped.sinceWindow > 0 && { skipped: skipped.sinceWindow }) }));
      else if (!answer.late && latest.get(answer.track) !== said) {
        print(`now    ${lineOf(answer, said)}`);
        if (latest.size >= MOST_TRACKS) latest.clear();
        latest.set(answer.track, said);
      }
      skipped.sinceWindow = 0;
    },
    onEvent(event) {
      if (!json || events) tell(event, `event  ${lineOf(event, event.className)}`);
    },
    onSkip(windows) {
      skipped.sinceWindow += windows;
      skipped.inAll += windows;
      // Windows are skipped several at a time, and the count is to have them all.
      queueMicrotask(() => notice(`windows skipped so far: ${skipped.inAll}`, 'skip'));
    },
    onUnexamined(stretch) {
      stretches++;
      const { cause, windows: _, ...span } = stretch;
      tell(
        { unexamined: stretch, ...asWindow(span, cause) },
        `missed ${placeOf(stretch)}: not examined: ${stretch.cause}`,
      );
      if (json) notice(`${placeOf(stretch)} were not examined: ${cause}`, 'stretch');
    },
    onBlind(cause) {
      const line = cause === undefined ? 'ok     seeing again' : `blind  ${cause}`;
      tell(
        { state: cause === undefined ? 'ok' : 'blind', cause, ...asWindow({ start: newest, end: newest }, cause) },
        line,
      );
      if (json) onNotice?.(cause === undefined ? 'seeing again' : `blind: ${cause}`);
      latest.clear();
    },
    finish({ windows, skipped }) {
      const count = skipped > 0 ? `skipped ${skipped} of ${windows + skipped} windows; ` : '';
      if (stretches > 0) {
        onNotice?.(`${count}stretches that were not examined, and in which an event may be missed: ${stretches}`);
        process.exitCode = NOT_ALL_EXAMINED;
      } else if (windows === 0) onNotice?.('no window showed a body');
    },
  };
}

function placeOf(item: Span & Pick<Unexamined, 'recording' | 'track'>): string {
  const who = [item.recording, item.track === undefined ? undefined : `person ${item.track}`].filter(Boolean);
  return [...who, `frames ${presentSpan(item)}`].join(', ');
}

function lineOf(item: DetectedEvent | Omit<WindowAnswer, 'logits' | 'probabilities'>, said: string): string {
  return `${placeOf(item)}: ${said}${item.className === null ? '' : ` ${formatPercent(item.score)}`}`;
}
