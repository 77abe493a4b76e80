/**
 * A quick job whose client waits for it is held in memory, since its files would cost more than its evaluation. Nothing has
 * been promised to that client yet. If the wait runs out or the job fails, it is put into the store, and is from then on
 * like any other.
 */
import { z } from 'zod';
import { writeSmall } from './small-files.js';
import type { ClientSpace, JobRecord, StoredState } from './space.js';

/** `seconds` are those of the evaluation alone. */
export const answerSchema = z.object({
  response: z.custom<Uint8Array>((value) => value instanceof Uint8Array),
  seconds: z.number(),
});

export type Answer = z.infer<typeof answerSchema>;

export class HeldJob {
  /** Set if the job ended while it was still held. */
  answer: Answer | undefined;
  private place: 'memory' | 'store' | 'nowhere' = 'memory';

  constructor(
    private readonly space: ClientSpace,
    private readonly id: string,
    readonly record: JobRecord,
    readonly request: Uint8Array,
  ) {}

  get isHeld(): boolean {
    return this.place === 'memory';
  }

  state(): StoredState | undefined {
    return this.isHeld ? (this.answer ? 'done' : 'queued') : this.space.stateOf(this.id);
  }

  store(): void {
    if (!this.isHeld) return;
    writeSmall(this.space.path(this.id, 'request'), [this.request]);
    this.space.writeJob(this.id, this.record);
    this.place = 'store';
  }

  finish(answer: Answer): void {
    if (this.isHeld) this.answer = answer;
    else if (this.state() === 'queued') {
      this.space.writeSeconds(this.id, 'timing', answer.seconds);
      this.space.writeResponse(this.id, [answer.response]);
    }
  }

  drop(): void {
    this.place = 'nowhere';
  }
}
