/** The process in which tasks run, one at a time, so that neither their work nor their crash reaches a server or a worker. */
import { CryptoGcnError, messageOf } from '../../common/errors.js';
import type { ProgressEvent } from '../../common/progress.js';
import { EVALUATING, respond } from '../compiled/infer.js';
import { Sessions } from '../compiled/sessions.js';
import { Store } from '../store.js';
import type { Report, Task } from './tasks.js';

const REPORT_INTERVAL_MS = 200;

const parent = Number(process.argv[2]);
let sessions: Sessions | undefined;
let reportedAt = 0;

function send(report: Report): void {
  process.send?.(report, undefined, undefined, (error) => error && process.exit(1));
}

/** Work blocks the event loop, so this is also where the process finds out that its parent was killed. */
function report(event: ProgressEvent): void {
  if (process.ppid !== parent) process.exit(1);
  if (performance.now() - reportedAt < REPORT_INTERVAL_MS) return;
  reportedAt = performance.now();
  send({ kind: 'progress', event });
}

async function evaluate({ store: root, job, engine, cacheBytes }: Extract<Task, { kind: 'evaluate' }>): Promise<void> {
  const store = await Store.open(root);
  const space = store.space(job);
  const onProgress = (event: ProgressEvent) => {
    if (!space.has(job.id, 'job')) throw new CryptoGcnError('the job was cancelled');
    report(event.task === EVALUATING ? event : { ...event, done: 0 });
  };
  const { key } = await space.readJob(job.id);
  sessions ??= new Sessions(engine, cacheBytes);
  const session = await sessions.get(store.serverFolder(job.model), space.path(key, 'keys'), { onProgress });
  await respond(session, space.path(job.id, 'request'), space.path(job.id, 'response'), {
    overwrite: true,
    onProgress,
  });
}

async function run(task: Task): Promise<unknown> {
  if (task.kind === 'evaluate') return evaluate(task);
  const { runQueuedTuning } = await import('./tuning.js');
  return runQueuedTuning(task.tuning, task.store, { onProgress: report });
}

process.on('message', (task: Task) =>
  run(task).then(
    (result) => send({ kind: 'done', result }),
    (error) => send({ kind: 'failed', message: messageOf(error), expected: error instanceof CryptoGcnError }),
  ),
);
process.on('disconnect', () => process.exit());
// A terminal signals the whole group. The parent decides what becomes of the task, and then ends this process.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
