/**
 * The service's round of the store: what has expired is removed, what a loss of power has spoilt is mended, and what the
 * queue may have lost is queued again. Keys and jobs carry their own expiry, so any server may remove them.
 */
import { rm } from 'node:fs/promises';
import { InputError, underlyingCode } from '../common/errors.js';
import { ContentError } from '../protocol/files/container.js';
import { readMessage } from '../protocol/files/disk.js';
import { RESPONSE, verify } from '../protocol/files/messages.js';
import type { Service } from './operations.js';
import type { NewJob } from './queue/queue.js';
import { unlessMissing } from './small-files.js';
import { type ClientSpace, DRAFT, type JobRecord, type StoredFile } from './space.js';

/** A draft, or a part of no job, that has not changed for this long was left by a process that was killed. */
const ABANDONED_SECONDS = 3600;

export async function tidy(service: Service, now = Date.now()): Promise<void> {
  const { store, queue, spec } = service;
  const unfinished: (NewJob & { since: number })[] = [];
  for (const space of store.spaces()) unfinished.push(...(await tidySpace(service, space, now)));
  const ours = unfinished.filter(({ model }) => model === spec.model).sort((left, right) => left.since - right.since);
  const queued = new Set(ours.length > 0 ? (await queue.list()).map(({ id }) => id) : []);
  for (const { since, ...job } of ours) {
    if (!queued.has(job.id) && store.space(job).stateOf(job.id) === 'queued') await queue.add(job);
  }
}

/** Returns the unfinished jobs. Those never expire, nor do the keys that they need. */
async function tidySpace(service: Service, space: ClientSpace, now: number) {
  const { model, owner } = space;
  // Where a file does not say how long it is kept, only a server of its model does.
  const limits = model === service.spec.model ? service.limits : undefined;
  const isOlder = ({ changedAt }: StoredFile, seconds = Number.POSITIVE_INFINITY) => now - changedAt > 1000 * seconds;
  const files = await space.files();
  const partsById = new Map<string, Map<string, StoredFile>>();
  for (const file of files) partsById.set(file.id, (partsById.get(file.id) ?? new Map()).set(file.part, file));

  const unfinished = [];
  for (const [id, parts] of partsById) {
    const job = parts.get('job');
    const record = job && readOrDiscard(space, id, isOlder(job, ABANDONED_SECONDS));
    if (!job || !record) continue;
    if (limits && parts.has('response') && parts.has('request') && !(await settle(service, space, id))) {
      parts.delete('response');
    }
    const end = parts.get('response') ?? parts.get('failure');
    if (!end) unfinished.push({ model, owner, id, key: record.key, since: job.changedAt });
    else if (isOlder(end, record.resultSeconds ?? limits?.resultSeconds)) space.removeJob(id);
  }

  const needed = new Set(unfinished.map(({ key }) => key));
  for (const file of files) {
    const { path, id, part } = file;
    if (part === 'keys') {
      const seconds = space.readSeconds(id, 'expiry') ?? limits?.keySeconds;
      if (!needed.has(id) && isOlder(file, seconds)) space.removeKeys(id);
    } else if (isOlder(file, ABANDONED_SECONDS)) {
      if (part === DRAFT || !partsById.get(id)?.has(part === 'expiry' ? 'keys' : 'job'))
        await rm(path, { force: true });
    }
  }
  return unfinished;
}

/** A job's file that is not whole had not reached the disk, and so its job was never accepted. */
function readOrDiscard(space: ClientSpace, id: string, abandoned: boolean): JobRecord | undefined {
  try {
    return space.readJob(id);
  } catch (error) {
    if (underlyingCode(error) !== undefined || !(error instanceof InputError)) throw error;
    if (abandoned) space.removeJob(id);
    return undefined;
  }
}

/** A response that still has its request may not have reached the disk. One that is not whole is to be made again. */
async function settle({ spec }: Service, space: ClientSpace, id: string): Promise<boolean> {
  try {
    await readMessage(RESPONSE, spec, space.path(id, 'response'), verify);
    await space.secure(id, ['response']);
    space.remove(id, 'request');
  } catch (error) {
    if (error instanceof ContentError) {
      space.remove(id, 'response');
      return false;
    }
    unlessMissing(error);
  }
  return true;
}
