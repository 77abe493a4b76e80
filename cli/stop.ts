/** Ctrl-C or SIGTERM for a live stream: its frames end, so that the event under way is still told. A second one kills. */
import { unlessAborted } from '../client/waiting.js';

const SIGNALS = ['SIGINT', 'SIGTERM'];

/** The last answers are waited for this long, and then their frames are named as not examined. */
const GRACE_MS = 3000;

export class Stop {
  private readonly asking = new AbortController();
  private readonly givingUp = new AbortController();
  readonly asked: AbortSignal = this.asking.signal;
  readonly givenUp: AbortSignal = this.givingUp.signal;

  /** The frames up to a signal. Before the first is asked for, a signal ends the process as usual. */
  async *ends<Frame>(frames: AsyncIterable<Frame>): AsyncGenerator<Frame> {
    const iterator = frames[Symbol.asyncIterator]();
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
    try {
      for (;;) {
        const next = await unlessAborted(iterator.next(), this.asked);
        if (next.done) return;
        yield next.value;
      }
    } catch (error) {
      if (!this.asked.aborted) throw error;
    } finally {
      iterator.return?.().catch(() => undefined);
    }
  }

  private readonly onSignal = () => {
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    this.asking.abort();
    setTimeout(() => this.givingUp.abort(), GRACE_MS).unref();
  };
}
