/** A time limit for one attempt at a delivery. */
import { unlessAborted } from '../../../client/waiting.js';

/** `work` gets a signal that is aborted when the time is up, or when `outer` is. */
export async function within<Result>(
  milliseconds: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  outer?.throwIfAborted();
  const limit = new AbortController();
  const abort = () => limit.abort(outer?.reason);
  const timer = setTimeout(() => limit.abort(new Error(`no answer in ${milliseconds / 1000} s`)), milliseconds);
  outer?.addEventListener('abort', abort);
  try {
    return await unlessAborted(work(limit.signal), limit.signal);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener('abort', abort);
  }
}
