/** The process in which tasks run, one at a time, so that neither their work nor their crash reaches a server or a worker. */
import { readFileSync, statSync } from 'node:fs';
import { answerParent, OutOfMemory } from '../../common/child-process.js';
import { CryptoGcnError, PlanError } from '../../common/errors.js';
import { writeAtomic } from '../../common/files.js';
import type { ProgressEvent } from '../../common/progress.js';
import { readMessage } from '../../protocol/files/disk.js';
import {
  type ClipsHeader,
  encodeMessage,
  type Message,
  openMessage,
  REQUEST,
  RESPONSE,
} from '../../protocol/files/messages.js';
import { EVALUATING, evaluateRequest } from '../compiled/infer.js';
import { Sessions } from '../compiled/sessions.js';
import { bufferSweeper, makeRoomForBuffers } from '../heap.js';
import type { Answer } from '../held-job.js';
import { gather, onFile, SMALL_BYTES } from '../small-files.js';
import { Store } from '../store.js';
import type { EvaluationTask, QueueTask } from './tasks.js';

const REPORT_INTERVAL_MS = 200;

type Report = (event: ProgressEvent, isCancelled?: () => boolean) => void;

let sessions: Sessions | undefined;
const sweep = bufferSweeper();

async function evaluate(task: EvaluationTask, report: Report): Promise<Answer | undefined> {
  const { job, record } = task;
  const store = new Store(task.store, task.storeId);
  const space = store.space(job);
  const isCancelled = () => !task.request && !space.has(job.id, 'job');
  const onProgress = (event: ProgressEvent) =>
    report(event.task === EVALUATING ? event : { ...event, done: 0 }, isCancelled);
  sessions ??= new Sessions(task.engine, task.cacheBytes);
  const session = await sessions.get(store.serverFolder(job.model), space.path(record.key, 'keys'), { onProgress });
  const request = space.path(job.id, 'request');
  const bytes =
    task.request ?? onFile(request, () => (statSync(request).size > SMALL_BYTES ? undefined : readFileSync(request)));
  const answer = async (message: Message<ClipsHeader>) => {
    const { records, seconds } = await evaluateRequest(session, message, { onProgress });
    return { response: await gather(encodeMessage(RESPONSE, message.header, records)), seconds };
  };
  const { response, seconds } = await (bytes
    ? answer(await openMessage(REQUEST, session.spec, [bytes], request))
    : readMessage(REQUEST, session.spec, request, answer));
  sweep();
  if (task.request) return { response: Buffer.concat(response), seconds };
  space.writeSeconds(job.id, 'timing', seconds);
  if (record.awaited) space.writeResponse(job.id, response);
  else await writeAtomic(space.path(job.id, 'response'), response, { overwrite: true });
  return undefined;
}

answerParent(async (task: QueueTask, tell) => {
  let reportedAt = performance.now();
  // Work blocks the event loop, so this is also where the process finds out that it should stop.
  const report: Report = (event, isCancelled) => {
    if (performance.now() - reportedAt < REPORT_INTERVAL_MS) return;
    reportedAt = performance.now();
    if (isCancelled?.()) throw new CryptoGcnError('the job was cancelled');
    tell(event);
  };
  if (task.kind === 'evaluate') {
    if (!sessions) makeRoomForBuffers();
    // A compiled plan is refused only for the memory that it needs.
    return evaluate(task, report).catch((error) =>
      Promise.reject(error instanceof PlanError ? new OutOfMemory(error.message) : error),
    );
  }
  const { runQueuedTuning } = await import('./tuning.js');
  return runQueuedTuning(task.tuning, task.store, { onProgress: report });
});
