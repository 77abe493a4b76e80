/** Several rooms in one stream to a server, under Node. */
import { join } from 'node:path';
import { type Platform, reach } from '../../client/connect.js';
import { Rooms, type RoomsOptions } from '../../client/rooms/rooms.js';
import { COMMANDS, type ServerOptions } from './platform.js';

export type { RoomChange, RoomState, RoomStatus } from '../../client/rooms/changes.js';
export type { Rooms, ServedModel } from '../../client/rooms/rooms.js';

export type OpenRoomsOptions = RoomsOptions & Omit<ServerOptions, 'parallel' | 'isolate' | 'patienceSeconds'>;

/** Returns at once. Unless `client` pins the model, `keys` holds a folder for each model that is served. */
export function openRooms(options: OpenRoomsOptions): Rooms {
  const following: Platform = {
    ...COMMANDS,
    keyStore: (spec, place) => COMMANDS.keyStore(spec, place && join(place, spec.model)),
  };
  const platform = options.client === undefined ? following : COMMANDS;
  const said = new Set<string>();
  // A warning about the URL would otherwise come with every try.
  const onNotice = (message: string) => said.has(message) || (said.add(message) && options.onNotice?.(message));
  const connect = async (signal: AbortSignal) =>
    (await reach(platform, options.url, { ...options, signal, onNotice, patienceSeconds: 0 })).openClient();
  return new Rooms(connect, options);
}
