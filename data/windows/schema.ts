/** How a model's training recordings were cut into windows. The model keeps it, and its clients get it. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';

const MAX_WINDOW_FRAMES = 4096;

/** For a model of whole clips: about a second. */
const FALLBACK_FRAMES = 32;

/** At 30 frames a second this gives five answers a second, and an hour has 18,000 windows. */
const LONGEST_HOP = 6;

export const windowingSchema = z.object({
  /** Frames of the recording, before they are resampled to the network's. */
  frames: z.int().min(2).max(MAX_WINDOW_FRAMES),
  /** Frames from one window to the next, when detecting. */
  hop: z.int().min(1),
  /** The class that is no event, if there is one. */
  background: z.string().nullable(),
  /** The frames that an event of a class usually lasts, where the training recordings show it. */
  lengths: z.array(z.object({ className: z.string(), frames: z.number().min(0) })).optional(),
});

export type Windowing = z.infer<typeof windowingSchema>;

/** A model's own windowing, if it has one, with what a user asks for in its place. */
export function chooseWindowing(own: Windowing | undefined, asked: { window?: number; hop?: number }): Windowing {
  const frames = asked.window ?? own?.frames ?? FALLBACK_FRAMES;
  if (!Number.isInteger(frames) || frames < 2 || frames > MAX_WINDOW_FRAMES) {
    throw new InputError(`--window: expected 2 to ${MAX_WINDOW_FRAMES} frames, got ${frames}`);
  }
  const hop = asked.hop ?? (own?.frames === frames ? own.hop : Math.min(LONGEST_HOP, Math.ceil((3 * frames) / 8)));
  if (!Number.isInteger(hop) || hop < 1 || hop > frames) {
    throw new InputError(`--hop: expected 1 to ${frames} frames, the length of a window, got ${hop}`);
  }
  return { background: null, ...own, frames, hop };
}
