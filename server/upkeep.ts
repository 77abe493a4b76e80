/** The service's round of the store: what has expired is removed, and what the queue may have lost is queued again. */
import { rm } from 'node:fs/promises';
import type { Limits } from './limits.js';
import type { Service } from './operations.js';
import { type ClientSpace, DRAFT, type StoredFile, unlessMissing } from './store.js';

/** A draft, or a part of no job, that has not changed for this long was left by a process that was killed. */
const ABANDONED_SECONDS = 3600;

export async function tidy({ store, queue, spec, limits }: Service, now = Date.now()): Promise<void> {
  const unfinished: (StoredFile & { owner: string })[] = [];
  for (const space of await store.spaces()) {
    const files = await space.files();
    const jobs = files.filter(({ id, part }) => part === 'job' && space.stateOf(id) === 'queued');
    await expire(space, files, jobs, limits, now);
    if (space.model === spec.model) unfinished.push(...jobs.map((job) => ({ ...job, owner: space.owner })));
  }
  unfinished.sort((left, right) => left.changedAt - right.changedAt);
  for (const { owner, id } of unfinished) await queue.add({ model: spec.model, owner, id });
}

/** An unfinished job never expires, nor do the keys that it needs. */
async function expire(space: ClientSpace, files: StoredFile[], unfinished: StoredFile[], limits: Limits, now: number) {
  const needed = new Set<string | undefined>();
  for (const { id } of unfinished) needed.add(id).add((await space.readJob(id).catch(unlessMissing))?.key);
  for (const { path, id, part, changedAt } of files) {
    const age = (now - changedAt) / 1000;
    if (needed.has(id)) continue;
    if (part === 'keys') {
      if (age > limits.keySeconds) await rm(path, { force: true });
    } else if (part === 'response' || part === 'failure') {
      if (age > limits.resultSeconds) await space.removeJob(id);
    } else if (age > ABANDONED_SECONDS && (part === DRAFT || !space.has(id, 'job'))) {
      await rm(path, { force: true });
    }
  }
}
