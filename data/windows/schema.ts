/** How a model's training recordings were cut into windows. The model keeps it, and its clients get it. */
import { z } from 'zod';

export const MAX_WINDOW_FRAMES = 4096;

/** At 30 frames a second this gives five answers a second, and an hour has 18,000 windows. */
const LONGEST_HOP = 6;

export const windowingSchema = z.object({
  /** Frames of the recording, before they are resampled to the network's. */
  frames: z.int().min(2).max(MAX_WINDOW_FRAMES),
  /** Frames from one window to the next, when detecting. */
  hop: z.int().min(1),
  /** The class that is no event, if there is one. */
  background: z.string().nullable(),
});

export type Windowing = z.infer<typeof windowingSchema>;

export function defaultHop(frames: number): number {
  return Math.min(LONGEST_HOP, Math.ceil((3 * frames) / 8));
}
