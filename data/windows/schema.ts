/** How a model's training recordings were cut into windows. The model keeps it, and its clients get it. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';

const MAX_WINDOW_FRAMES = 4096;

/** For a model of whole clips: about a second. */
const FALLBACK_FRAMES = 32;

/** At 30 frames a second this gives five answers a second, and an hour has 18,000 windows. */
const LONGEST_HOP = 6;

/** For frames without times, unless a rate is given or the model knows one. */
export const ASSUMED_FPS = 30;

/** drop: the fastest drop of the head and shoulders. motion: the fastest movement of the whole body. */
export const MOMENT_KINDS = ['drop', 'motion'] as const;

export type MomentKind = (typeof MOMENT_KINDS)[number];

export const spanSchema = z.number().min(0.01).max(3600);
export const fpsSchema = z.number().min(0.001).max(1e6);
export const thresholdSchema = z.number().min(0).max(1);

export const windowingSchema = z.object({
  /** Frames of the recording, before they are resampled to the network's. With `seconds`, they are ticks of a clock. */
  frames: z.int().min(2).max(MAX_WINDOW_FRAMES),
  /** Frames from one window to the next, when detecting. */
  hop: z.int().min(1),
  /** The class that is no event, if there is one. */
  background: z.string().nullable(),
  /** The frames that an event of a class usually lasts, where the training recordings show it. */
  lengths: z.array(z.object({ className: z.string(), frames: z.number().min(0) })).optional(),
  /** From a window's first frame to its last. Without it, a window is counted in rows, whatever their times. */
  seconds: spanSchema.optional(),
  /** Frame numbers in a second of the training recordings, which frames without times are taken to share. */
  fps: fpsSchema.optional(),
  /** Whether a window may reach past a person's first and last frame, who then stays as they were seen there. */
  padded: z.literal(true).optional(),
  /** How training finds the event within a clip that has one label. */
  moment: z.enum(MOMENT_KINDS).optional(),
  /** The probability from which a window raises an alarm. Without it, events are the likeliest path through all windows. */
  threshold: thresholdSchema.optional(),
});

export type Windowing = z.infer<typeof windowingSchema>;

export interface WindowChoices {
  /** Frames in a window, and from one to the next. By default the model's. */
  window?: number;
  hop?: number;
  /** The probability from which a window raises an alarm. By default the model's, if it has one. */
  threshold?: number;
}

/** A model's own windowing, if it has one, with what a user asks for in its place. */
export function chooseWindowing(own: Windowing | undefined, asked: WindowChoices): Windowing {
  const frames = asked.window ?? own?.frames ?? FALLBACK_FRAMES;
  if (!Number.isInteger(frames) || frames < 2 || frames > MAX_WINDOW_FRAMES) {
    throw new InputError(`--window: expected 2 to ${MAX_WINDOW_FRAMES} frames, got ${frames}`);
  }
  const hop = asked.hop ?? (own?.frames === frames ? own.hop : Math.min(LONGEST_HOP, Math.ceil((3 * frames) / 8)));
  if (!Number.isInteger(hop) || hop < 1 || hop > frames) {
    throw new InputError(`--hop: expected 1 to ${frames} frames, the length of a window, got ${hop}`);
  }
  const windowing: Windowing = { background: null, ...own, frames, hop };
  const tick = own && tickSeconds(own);
  if (tick && frames !== own.frames) windowing.seconds = tick * (frames - 1);
  const { threshold } = asked;
  if (threshold === undefined) return windowing;
  if (!(threshold >= 0 && threshold <= 1)) {
    throw new InputError(`--threshold: expected a probability from 0 to 1, got ${threshold}`);
  }
  if (windowing.background === null) {
    throw new InputError('--threshold needs a model of windows that has a class for when nothing happens');
  }
  return { ...windowing, threshold };
}

/** From one frame of a window to the next; undefined where windows are counted in rows. */
export function tickSeconds({ frames, seconds }: Pick<Windowing, 'frames' | 'seconds'>): number | undefined {
  return seconds && seconds / (frames - 1);
}
