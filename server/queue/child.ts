/** The process in which tasks run, one at a time, so that neither their work nor their crash reaches a server or a worker. */
import { readFileSync, statSync } from 'node:fs';
import { CryptoGcnError, messageOf, PlanError, underlyingCode } from '../../common/errors.js';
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
import { gather, onFile, SMALL_BYTES } from '../small-files.js';
import { Store } from '../store.js';
import type { Report, Task } from './tasks.js';

const REPORT_INTERVAL_MS = 200;

/** How V8, WebAssembly and C++ say it. */
const NO_MEMORY = /out of memory|allocation failed|cannot allocate|cannot enlarge memory|bad_alloc/i;

const parent = Number(process.argv[2]);
let sessions: Sessions | undefined;
let reportedAt = 0;

function send(report: Report): void {
  process.send?.(report, undefined, undefined, (error) => error && process.exit(1));
}

/** Work blocks the event loop, so this is also where the process finds out that it should stop. */
function report(event: ProgressEvent, isCancelled?: () => boolean): void {
  if (performance.now() - reportedAt < REPORT_INTERVAL_MS) return;
  reportedAt = performance.now();
  if (process.ppid !== parent) process.exit(1);
  if (isCancelled?.()) throw new CryptoGcnError('the job was cancelled');
  send({ kind: 'progress', event });
}

async function evaluate(task: Extract<Task, { kind: 'evaluate' }>): Promise<void> {
  const { job, record } = task;
  const store = new Store(task.store, task.storeId);
  const space = store.space(job);
  const isCancelled = () => !space.has(job.id, 'job');
  const onProgress = (event: ProgressEvent) =>
    report(event.task === EVALUATING ? event : { ...event, done: 0 }, isCancelled);
  sessions ??= new Sessions(task.engine, task.cacheBytes);
  const session = await sessions.get(store.serverFolder(job.model), space.path(record.key, 'keys'), { onProgress });
  const request = space.path(job.id, 'request');
  const chunks = onFile(request, () => (statSync(request).size > SMALL_BYTES ? undefined : [readFileSync(request)]));
  const answer = async (message: Message<ClipsHeader>) => {
    const { records, seconds } = await evaluateRequest(session, message, { onProgress });
    return { response: await gather(encodeMessage(RESPONSE, message.header, records)), seconds };
  };
  const { response, seconds } = await (chunks
    ? answer(await openMessage(REQUEST, session.spec, chunks, request))
    : readMessage(REQUEST, session.spec, request, answer));
  space.writeSeconds(job.id, 'timing', seconds);
  if (record.awaited) space.writeResponse(job.id, response);
  else await writeAtomic(space.path(job.id, 'response'), response, { overwrite: true });
}

function faultOf(error: unknown, task: Task) {
  const refused = task.kind === 'evaluate' && error instanceof PlanError;
  if (refused || (!(error instanceof CryptoGcnError) && NO_MEMORY.test(messageOf(error)))) return 'memory';
  return error instanceof CryptoGcnError ? 'task' : 'bug';
}

async function run(task: Task): Promise<unknown> {
  reportedAt = performance.now();
  if (task.kind === 'evaluate') return evaluate(task);
  const { runQueuedTuning } = await import('./tuning.js');
  return runQueuedTuning(task.tuning, task.store, { onProgress: report });
}

process.on('message', (task: Task) =>
  run(task).then(
    (result) => send({ kind: 'done', result }),
    (error) =>
      send({ kind: 'failed', message: messageOf(error), fault: faultOf(error, task), code: underlyingCode(error) }),
  ),
);
process.on('disconnect', () => process.exit());
// A terminal signals the whole group. The parent decides what becomes of the task, and then ends this process.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
