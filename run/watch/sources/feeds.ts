/** Feeds every room from its source. A source that fails leaves its own room blind, and the others go on. */

import type { Frame } from '../../../client/stream-frames.js';
import { pause } from '../../../client/waiting.js';
import { CryptoGcnError, InputError, messageOf } from '../../../common/errors.js';
import type { InputSpec } from '../../../data/prepare/preprocess.js';
import type { Rooms } from '../../client/rooms.js';
import { feedForEver } from './camera.js';
import { findSource, type Source, type SourceOptions, STANDARD_INPUT } from './source.js';

/** Pipes that close within this long of each other have ended together. */
const TOGETHER_MS = 2000;

/** Two readings of the wall clock for one moment may differ by this much. */
const ROUNDING_MS = 5;

export class Feeds {
  private readonly sources = new Map<string, Source>();
  private readonly frames = new Map<string, number>();
  /** By the wall clock, when each source gave its first frame. */
  private readonly firstFrames = new Map<string, number>();
  private readonly ended = new Set<string>();

  constructor(
    private readonly rooms: ReadonlyMap<string, string>,
    private readonly options: SourceOptions,
  ) {}

  /** Throws for a source that could never be opened, before anything is started. */
  async find(): Promise<void> {
    if ([...this.rooms.values()].filter((source) => source === STANDARD_INPUT).length > 1) {
      throw new InputError('only one room can come from standard input; give each of the others a named pipe');
    }
    for (const [room, source] of this.rooms) {
      const onNotice = (message: string) => this.options.onNotice?.(`${room}: ${message}`);
      this.sources.set(
        room,
        await findSource(source, { ...this.options, onNotice }).catch((error) => Promise.reject(inRoom(room, error))),
      );
    }
  }

  /** Whether the room's source came to an end that was expected. */
  hasEnded(room: string): boolean {
    return this.ended.has(room);
  }

  /** A file of skeletons waits for the server. Nothing of it is lost in a stretch that is over by its first frame. */
  hadNotStarted(room: string, { to }: { to: string }): boolean {
    return this.sources.get(room)?.kind === 'skeletons' && Date.parse(to) <= (this.firstFrames.get(room) ?? Infinity);
  }

  framesFrom(room: string): number {
    return this.frames.get(room) ?? 0;
  }

  /** Resolves when every source has ended, and the rooms have caught up. Files are read first, so that they start together or not at all. */
  async play(rooms: Rooms, input: InputSpec, onEnd: (room: string) => void): Promise<void> {
    const { signal } = this.options;
    const starts = new Map<string, () => Promise<void>>();
    for (const [room, source] of this.sources) {
      const push = (frame: Frame) => {
        this.frames.set(room, this.framesFrom(room) + 1);
        rooms.push(room, frame);
        if (!this.firstFrames.has(room)) this.firstFrames.set(room, Date.now() + ROUNDING_MS);
      };
      if (source.kind === 'camera') {
        const camera = { push, interrupt: (cause: string) => rooms.interrupt(room, cause) };
        starts.set(room, () => feedForEver(() => source.open(rooms.model?.input ?? input), camera, signal));
      } else {
        const frames = await source.open(input).catch((error) => Promise.reject(inRoom(room, error)));
        starts.set(room, async () => {
          for await (const frame of frames) push(frame);
        });
      }
      signal.throwIfAborted();
    }

    const failures: unknown[] = [];
    let running = starts.size;
    const feed = async (room: string, start: () => Promise<void>) => {
      try {
        await start().finally(() => running--);
        if (this.sources.get(room)?.kind === 'pipe' && running > 0) {
          await pause(TOGETHER_MS, signal);
          if (running > 0) return rooms.interrupt(room, 'its pipe was closed');
        }
        if (signal.aborted) return;
        rooms.finish(room);
        this.ended.add(room);
        onEnd(room);
      } catch (error) {
        if (signal.aborted) return;
        rooms.interrupt(room, messageOf(error));
        failures.push(inRoom(room, error));
      }
    };
    await Promise.all([...starts].map(([room, start]) => feed(room, start)));
    signal.throwIfAborted();
    await rooms.end();
    if (failures.length > 0) throw failures[0];
  }
}

function inRoom(room: string, error: unknown): unknown {
  return error instanceof CryptoGcnError ? new InputError(`${room}: ${error.message}`, { cause: error }) : error;
}
