/**
 * The alerts that one destination has not acknowledged yet. They are tried in order and for ever, and each is a file until
 * it is delivered, so that it outlives a restart. An alert may therefore arrive twice, with the same id.
 */
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { pause, unlessAborted } from '../../../client/waiting.js';
import { fileError, messageOf, systemCode } from '../../../common/errors.js';
import { flush } from '../../../common/files.js';
import { readJson } from '../../../common/json.js';
import type { Observer } from '../../../common/progress.js';
import { checkFormatVersion, validate } from '../../../common/schema.js';
import { OWNER_ONLY } from '../../client/keys.js';
import { type Alert, alertSchema, type Destination, eventSchema, Refusal, stretchSchema } from './alert.js';

const FORMAT_VERSION = 1;
const FILE_NAME = /^(\d{12})\.json$/;
const RETRY_MS = { first: 250, longest: 5000 };

/** A receiver that has refused one alert for this long may never take it, and falls then go past it. */
const OVERTAKE_MS = 30_000;

const MAX_WAITING = 10_000;

export interface OutboxOptions extends Observer {
  /** Past this many, the oldest alert that is not a fall is given up. */
  maxWaiting?: number;
}

/** An alert keeps the fields that the schema does not name. */
const storedSchema = z.object({
  alert: alertSchema
    .extend({ event: eventSchema.loose().optional(), unexamined: stretchSchema.loose().optional() })
    .loose(),
});

interface Entry {
  alert: Alert;
  path: string;
  /** Settles when the file is written. */
  stored: Promise<unknown>;
  refusedSince?: number;
}

export class Outbox {
  readonly counts = { delivered: 0, failedAttempts: 0, dropped: 0 };
  private readonly entries: Entry[] = [];
  private readonly closing = new AbortController();
  private readonly fileWork = new Set<Promise<unknown>>();
  private nextNumber = 0;
  private sending: Promise<void> | undefined;
  private complaint: string | undefined;

  private constructor(
    private readonly folder: string,
    readonly destination: Destination,
    private readonly options: OutboxOptions,
  ) {}

  /** Takes up the alerts that an earlier run left in `folder`. */
  static async open(folder: string, destination: Destination, options: OutboxOptions): Promise<Outbox> {
    const outbox = new Outbox(folder, destination, options);
    await outbox.load();
    return outbox;
  }

  get waiting(): number {
    return this.entries.length;
  }

  /** From this call on, the alert outlives a kill. Delivery does not wait for the disk to have it, and goes on if that fails. */
  add(alert: Alert): void {
    const path = join(this.folder, `${String(this.nextNumber++).padStart(12, '0')}.json`);
    const stored = this.onDisk('an alert would not outlive a restart', () => writeAlert(path, alert));
    if (this.entries.push({ alert, path, stored }) > (this.options.maxWaiting ?? MAX_WAITING)) this.dropOne();
    this.sending ??= this.send();
  }

  /** Goes on trying until `giveUp`. What is left stays on disk. */
  async close(giveUp: AbortSignal): Promise<void> {
    await unlessAborted(this.sending ?? Promise.resolve(), giveUp).catch(() => undefined);
    this.closing.abort();
    await this.sending;
    await Promise.all([...this.fileWork, this.destination.close()]);
  }

  private async load(): Promise<void> {
    const names = await readdir(this.folder).catch((error) =>
      systemCode(error) === 'ENOENT' ? [] : Promise.reject(fileError(this.folder, error)),
    );
    for (const name of names.filter((other) => FILE_NAME.test(other)).sort()) {
      const path = join(this.folder, name);
      this.nextNumber = Number.parseInt(name, 10) + 1;
      try {
        this.entries.push({ alert: await readAlert(path), path, stored: Promise.resolve() });
      } catch (error) {
        this.options.onNotice?.(`an alert of an earlier run cannot be sent, and is left: ${messageOf(error)}`);
      }
    }
    if (this.waiting === 0) return;
    this.options.onNotice?.(`${this.destination.shown}: alerts left by an earlier run go first: ${this.waiting}`);
    this.sending = this.send();
  }

  private async send(): Promise<void> {
    const { signal } = this.closing;
    let delay = RETRY_MS.first;
    do {
      const [oldest] = this.entries;
      if (await this.attempt(oldest)) {
        delay = RETRY_MS.first;
        continue;
      }
      if (oldest.refusedSince !== undefined && performance.now() - oldest.refusedSince >= OVERTAKE_MS) {
        await this.sendFallsBehind(oldest);
      }
      await pause(delay, signal).catch(() => undefined);
      delay = Math.min(RETRY_MS.longest, 2 * delay);
    } while (this.waiting > 0 && !signal.aborted);
    this.sending = undefined;
  }

  private async sendFallsBehind(refused: Entry): Promise<void> {
    for (const entry of this.entries.filter((other) => other !== refused && other.alert.state === 'fall')) {
      if (!(await this.attempt(entry)) && entry.refusedSince === undefined) return;
    }
  }

  private async attempt(entry: Entry): Promise<boolean> {
    const { destination, closing, options } = this;
    try {
      await destination.deliver(entry.alert, closing.signal);
    } catch (error) {
      if (closing.signal.aborted) return false;
      this.counts.failedAttempts++;
      entry.refusedSince = error instanceof Refusal ? (entry.refusedSince ?? performance.now()) : undefined;
      const complaint = `${destination.shown}: ${messageOf(error)}; alerts wait, and are tried again`;
      if (complaint !== this.complaint) options.onNotice?.(complaint);
      this.complaint = complaint;
      return false;
    }
    if (this.complaint !== undefined && entry === this.entries[0]) {
      options.onNotice?.(`${destination.shown}: takes alerts again`);
      this.complaint = undefined;
    }
    this.counts.delivered++;
    this.remove(entry);
    return true;
  }

  private dropOne(): void {
    this.remove(this.entries.find(({ alert }) => alert.state !== 'fall') ?? this.entries[0]);
    if (this.counts.dropped++ % MAX_WAITING > 0) return;
    this.options.onNotice?.(
      `${this.destination.shown}: ${this.waiting} alerts wait, so the oldest are given up, and falls last of all`,
    );
  }

  private remove(entry: Entry): void {
    const place = this.entries.indexOf(entry);
    if (place < 0) return;
    this.entries.splice(place, 1);
    this.onDisk('a delivered alert may be sent again', () => entry.stored.then(() => rm(entry.path, { force: true })));
  }

  private onDisk(consequence: string, work: () => Promise<unknown>): Promise<unknown> {
    const done = work()
      .catch((error) => this.options.onNotice?.(`${consequence}: ${messageOf(error)}`))
      .finally(() => this.fileWork.delete(done));
    this.fileWork.add(done);
    return done;
  }
}

/** The file is there at once, and whole. Only the flush that guards against a loss of power comes later. */
async function writeAlert(path: string, alert: Alert): Promise<void> {
  const [folder, draft] = [dirname(path), `${path}.tmp`];
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(draft, `${JSON.stringify({ formatVersion: FORMAT_VERSION, alert })}\n`, { mode: OWNER_ONLY.file });
    renameSync(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw fileError(path, error);
  }
  await flush(path);
  // Not every system can flush a folder.
  await flush(folder).catch(() => undefined);
}

async function readAlert(path: string): Promise<Alert> {
  const stored = await readJson(path);
  checkFormatVersion(stored, FORMAT_VERSION, path);
  return validate(storedSchema, stored, path).alert;
}
