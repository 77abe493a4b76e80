/** What an evaluation of a model of windows adds to its manifest: scores by frames, by events and as an alarm, and timelines. */
import { z } from 'zod';
import { scoresSchema } from '../common/scores.js';

export const EVENT_OVERLAPS = [0.3, 0.5];

/** An alarm is right until this long after its event's end. False alarms within this time count once. */
export const ALARM_GRACE_SECONDS = 5;

const share = z.number().min(0).max(1);

/** Precision is null where nothing was detected, and recall where there was nothing to find. */
const matchSchema = z.object({ matched: z.int(), precision: share.nullable(), recall: share.nullable(), f1: share });

const eventScoresSchema = z.object({
  /** How many events there are, and how many were detected. */
  truth: z.int(),
  detected: z.int(),
  /** A detection matches at most one true event: of its class, and with at least this intersection over union. */
  overlaps: z.array(matchSchema.extend({ overlap: share })),
  /** These and the rest are at the lowest overlap. */
  perClass: z.array(matchSchema.extend({ className: z.string(), truth: z.int(), detected: z.int() })),
  falseAlarms: z.int(),
  falseAlarmsPerHour: z.number(),
  /** From an event's first frame to the last of the first window that names it, without computing. Null if none matched. */
  delay: z.object({ meanFrames: z.number(), meanSeconds: z.number(), worstSeconds: z.number() }).nullable(),
  hours: z.number(),
  /** Set where some frames had no times, so that seconds and hours rest on this rate. */
  assumedFps: z.number().optional(),
});

/** Each frame has the class of the detected event that covers it, or else the background. `clips` counts frames. */
const frameScoresSchema = scoresSchema.extend({ count: z.int(), accuracy: share });

const alarmPointSchema = z.object({
  threshold: share,
  /** Events for which an alarm was right. */
  found: z.int(),
  falseAlarms: z.int(),
  falseAlarmsPerHour: z.number(),
});

const alarmScoresSchema = z.object({
  /** How many there are to find, those in which nobody was seen included. */
  events: z.int(),
  hours: z.number(),
  /** At the model's threshold, or at the one that was given. */
  inUse: alarmPointSchema.optional(),
  /** The lowest threshold that keeps to a wanted rate, or null if none does, and the footage that it takes to tell. */
  wanted: z.object({ falseAlarmsPerHour: z.number(), threshold: share.nullable(), hoursNeeded: z.number() }).optional(),
  curve: z.array(alarmPointSchema),
});

/** Only a model that has a class for nothing is scored as an alarm. */
export const detectionScoresSchema = z.object({
  frames: frameScoresSchema,
  events: eventScoresSchema,
  alarms: alarmScoresSchema.optional(),
});

const barSchema = z.object({ className: z.string(), start: z.number(), end: z.number() });

/** In the recording's frame numbers. */
export const timelineSchema = z.object({
  id: z.string(),
  start: z.number(),
  end: z.number(),
  truth: z.array(barSchema),
  detected: z.array(barSchema),
});

export type DetectionScores = z.infer<typeof detectionScoresSchema>;
export type AlarmScores = z.infer<typeof alarmScoresSchema>;
export type RecordingTimeline = z.infer<typeof timelineSchema>;
export type Bar = z.infer<typeof barSchema>;
