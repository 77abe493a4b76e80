/**
 * Each square lengthens the tail of a network's values, and an error grows with the value that it meets. After six, one
 * position of an ordinary clip can be over a hundred deviations out, and carry a logit. Simulated on such a clip, noise
 * did about 8 times the estimated harm, and the rounding of masks about 20 times.
 */
import type { Circuit, Stage } from '../circuit.js';
import type { FoldedNetwork } from '../fold/network.js';
import { chooseChain, type Requirements } from './choose.js';
import type { Priced } from './price.js';

const FEWEST_SQUARES = 6;

/** For noise, from the most wanted on. Masks get twice as much. */
const MARGINS = [8, 4, 2];
const PREMIUM = 1.3;

export function hasLongTails({ layers }: FoldedNetwork): boolean {
  return layers.filter(({ shifts }) => shifts).length >= FEWEST_SQUARES;
}

/** The chain with the widest margin that fits the ring, and costs little more than the usual one's `seconds`. */
export function longTailChain(circuit: Circuit, requirements: Requirements, seconds: number): Priced | undefined {
  for (const margin of MARGINS) {
    const stages = circuit.stages.map((stage) => withMargin(stage, margin));
    const chosen = chooseChain({ ...circuit, stages }, requirements);
    if ('chain' in chosen && chosen.seconds <= PREMIUM * seconds) return chosen;
  }
  return undefined;
}

function withMargin(stage: Stage, margin: number): Stage {
  const gains = { ...stage.gains, output: margin * stage.gains.output };
  if (gains.keySwitch) gains.keySwitch *= margin;
  if (gains.plaintexts && stage.part === 'spatial') gains.plaintexts *= 2 * margin;
  return { ...stage, gains };
}
