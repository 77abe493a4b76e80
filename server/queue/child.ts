/** The process in which tasks run, one at a time, so that neither their work nor their crash reaches a server or a worker. */
import { CryptoGcnError, messageOf, PlanError, underlyingCode } from '../../common/errors.js';
import type { ProgressEvent } from '../../common/progress.js';
import { EVALUATING, respond } from '../compiled/infer.js';
import { Sessions } from '../compiled/sessions.js';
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
  let seconds = 0;
  const run: typeof session.evaluator.run = (...inputs) => {
    const started = performance.now();
    const result = session.evaluator.run(...inputs);
    seconds += (performance.now() - started) / 1000;
    return result;
  };
  const writing = { overwrite: true, durable: !record.awaited, onProgress };
  const timed = { ...session, evaluator: { ...session.evaluator, run } };
  await respond(timed, space.path(job.id, 'request'), space.path(job.id, 'response'), writing);
  await space.writeSeconds(job.id, 'timing', seconds);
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
