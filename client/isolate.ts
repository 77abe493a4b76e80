/** One clip that overflows spoils every clip of its pass. This finds it by running the pass again in parts. */
import { range } from '../common/arrays.js';
import { PassError } from './slots.js';

export type Outcome = { logits: number[] } | { error: string };

/** `runPass` gives the logits of some clips, or throws a PassError. The outcomes are in the clips' order. */
export async function isolateOverflows<Clip>(
  clips: readonly Clip[],
  runPass: (clips: readonly Clip[]) => Promise<number[][]>,
): Promise<Outcome[]> {
  try {
    return (await runPass(clips)).map((logits) => ({ logits }));
  } catch (error) {
    if (!(error instanceof PassError)) throw error;
    if (clips.length === 1) return [{ error: error.message }];
    const { suspect } = error;
    if (suspect === undefined) {
      const half = Math.ceil(clips.length / 2);
      return [
        ...(await isolateOverflows(clips.slice(0, half), runPass)),
        ...(await isolateOverflows(clips.slice(half), runPass)),
      ];
    }
    // A suspect is only blamed once it has failed by itself.
    const [alone] = await isolateOverflows([clips[suspect]], runPass);
    return (await isolateOverflows(clips.toSpliced(suspect, 1), runPass)).toSpliced(suspect, 0, alone);
  }
}

/** The outcomes of a pass of `count` clips that threw `error`, and is not run again. Another error is thrown on. */
export function spoiledPass(
  error: unknown,
  count: number,
  advice = 'send this clip without the others of its pass',
): Outcome[] {
  if (!(error instanceof PassError)) throw error;
  const spoiled = `its pass of ${count} clips is spoiled (${error.message}); ${advice}`;
  return range(count).map((clip) => ({ error: count === 1 || clip === error.suspect ? error.message : spoiled }));
}
