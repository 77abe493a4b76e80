/** What a test of a model yields, be it on whole clips or on windows, before it becomes a manifest. */
import type { Outcome } from '../client/isolate.js';
import type { EvaluateManifest } from '../report/evaluation.js';
import type { DetectionScores } from '../report/event-scores.js';
import type { EncryptedRun } from './predict.js';

export interface Findings {
  outcomes: Outcome[];
  detection?: DetectionScores;
}

export interface EncryptedFindings extends Findings {
  figures: EncryptedRun & { peakMemoryBytes: number };
}

/** The clips or windows that were tested, and an answer for each. */
export interface Tested {
  items: { id: string; label: number }[];
  /** How many of the items are independent. */
  trials: number;
  clear: Findings;
  encrypted?: EncryptedFindings;
  recordings?: Pick<EvaluateManifest, 'window' | 'timelines'>;
}
