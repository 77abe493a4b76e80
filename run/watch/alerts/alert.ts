/** An alert is one change of a room's state. The same JSON is printed, posted, published and stored. */
import { z } from 'zod';
import { idSchema } from '../../../protocol/files/ids.js';

export const ROOM_STATES = ['ok', 'fall', 'blind'] as const;

const timeSchema = z.iso.datetime();
export const eventSchema = z.object({ score: z.number() });
export const stretchSchema = z.object({ from: timeSchema, to: timeSchema });

export const alertSchema = z.object({
  /** The same at every attempt, so that a receiver can drop what it already has. */
  id: idSchema,
  room: z.string(),
  state: z.enum(ROOM_STATES),
  time: timeSchema,
  /** A fall has not cleared yet. That may be so while the room is blind. */
  fallen: z.boolean(),
  /** This fall was told before the room went blind, and is no new one. */
  ongoing: z.boolean().optional(),
  /** Why the room is blind. */
  cause: z.string().optional(),
  /** When the fall's frames were taken. */
  seenAt: timeSchema.optional(),
  event: eventSchema.optional(),
  /** A stretch that has ended, in which a fall would have been missed. */
  unexamined: stretchSchema.optional(),
});

export type Alert = z.infer<typeof alertSchema>;

export const isNewFall = ({ state, ongoing }: Alert) => state === 'fall' && !ongoing;

/** Where alerts go. */
export interface Destination {
  /** For messages, and so without its secrets. */
  shown: string;
  /** Resolves once the receiver has acknowledged the alert. */
  deliver(alert: Alert, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** The receiver is up and has turned this alert down. It may take another. */
export class Refusal extends Error {}
