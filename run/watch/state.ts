/**
 * The folder in which a site keeps what must outlive a restart.
 *
 *   webhook/, mqtt/   the alerts that each has not acknowledged: see alerts/outbox.ts
 *   rooms.json        until when each room was examined, so that the next run can name the stretch since then
 */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { fileError, InputError, systemCode } from '../../common/errors.js';
import { checkWritable, writeJson } from '../../common/files.js';
import { readJson } from '../../common/json.js';
import { checkFormatVersion, validate } from '../../common/schema.js';
import { idOf } from '../../protocol/files/ids.js';
import { OWNER_ONLY } from '../client/keys.js';
import { slugOf } from './alerts/home-assistant.js';

const FORMAT_VERSION = 1;

const markSchema = z.object({
  room: z.string(),
  examinedUntil: z.iso.datetime(),
  fallen: z.boolean(),
  /** A run since then has said that the room is blind. */
  said: z.boolean().optional(),
});

export type RoomMark = z.infer<typeof markSchema>;

export function defaultStateFolder(site: string): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'cryptogcn', 'watch', slugOf(site));
}

export class StateFolder {
  private readonly marksFile: string;

  private constructor(
    readonly path: string,
    readonly unlock: () => void,
  ) {
    this.marksFile = join(path, 'rooms.json');
  }

  /** Throws if another process has it open, as the two would send each other's alerts. */
  static async open(path: string): Promise<StateFolder> {
    const real = await mkdir(path, { recursive: true, mode: OWNER_ONLY.folder })
      .then(() => realpath(path))
      .catch((error) => Promise.reject(fileError(path, error)));
    checkWritable(join(path, 'rooms.json'), { overwrite: true });
    const unlock = await lock(`cryptogcn-${idOf(real)}`);
    if (!unlock)
      throw new InputError(`${path}: another "cryptogcn watch" keeps its alerts here; give each its own --site`);
    return new StateFolder(path, unlock);
  }

  async readMarks(): Promise<RoomMark[]> {
    if (!existsSync(this.marksFile)) return [];
    const stored = await readJson(this.marksFile);
    checkFormatVersion(stored, FORMAT_VERSION, this.marksFile);
    return validate(z.object({ rooms: z.array(markSchema) }), stored, this.marksFile).rooms;
  }

  writeMarks(rooms: readonly RoomMark[]): Promise<void> {
    const writing = { overwrite: true, mode: OWNER_ONLY.file };
    return writeJson(this.marksFile, { formatVersion: FORMAT_VERSION, rooms }, writing);
  }
}

/** The lock is a local socket, which unlike a file cannot outlast its process. Undefined if it is taken. */
async function lock(name: string): Promise<(() => void) | undefined> {
  const nameless: Partial<Record<NodeJS.Platform, string>> = { linux: `\0${name}`, win32: `\\\\.\\pipe\\${name}` };
  const address = nameless[process.platform] ?? (await withoutDeadSocket(join(tmpdir(), name)));
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(address), 'listening');
    return () => server.close();
  } catch (error) {
    if (systemCode(error) === 'EADDRINUSE') return undefined;
    throw fileError(address, error);
  }
}

/** Where a socket has to be a file, that does stay behind. */
async function withoutDeadSocket(path: string): Promise<string> {
  const socket = connect(path);
  await once(socket, 'connect').catch(() => rm(path, { force: true }));
  socket.destroy();
  return path;
}
