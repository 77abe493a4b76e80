/** Files that can be read in more than one way: what is said about them, and the refusal where no way stands out. */
import { InputError } from '../common/errors.js';
import type { OtherReading } from './dataset.js';

export interface Doubt {
  /** Which reading was taken. */
  taken: string;
  others: OtherReading[];
}

function listReadings(readings: readonly OtherReading[]): string {
  const quoted = (arg: string) => (/^[\w.,:/+-]+$/.test(arg) ? arg : `'${arg.replaceAll("'", "'\\''")}'`);
  return readings.map(({ args, meaning }) => `${args.map(quoted).join(' ')} (${meaning})`).join(', or ');
}

export function doubtNotice(source: string, taken: string, others: readonly OtherReading[]): string {
  return `${source}: ${taken}${others.length > 0 ? `. If that is wrong, add ${listReadings(others)}` : ''}`;
}

export class AmbiguousError extends InputError {
  constructor(
    problem: string,
    readonly otherReadings: OtherReading[],
  ) {
    super(otherReadings.length > 0 ? `${problem}. It can be read with ${listReadings(otherReadings)}` : problem);
  }
}
