/** A chain gives a circuit its parameters, and each stage its scale and the primes that it divides by. */
import { z } from 'zod';
import { product } from '../../common/arrays.js';
import { resultPeriod } from '../../protocol/packing.js';
import { parametersSchema } from '../../protocol/parameters.js';
import { type Circuit, INPUT_STAGE, type Stage, stageDepth } from '../circuit/circuit.js';
import { type Decomposition, DIGIT_FORMS } from '../circuit/decomposition.js';

const scale = z.number().positive();

export const chainSchema = z.object({
  parameters: parametersSchema,
  inputScale: scale,
  /** For a folded result: the bits of the modulus that it is switched to. */
  responseBits: z.int().min(1).optional(),
  stages: z.array(
    z.object({
      /** Primes that the stage's results are divided by. */
      drops: z.int().min(0),
      /** Of the results, in a linear stage that multiplies. The scale of its weights is whatever leads to it. */
      scale: scale.optional(),
      /** Of the plaintexts, in a stage that also has weights. */
      maskScale: scale.optional(),
      digits: z.enum(DIGIT_FORMS).optional(),
    }),
  ),
});

export type Chain = z.infer<typeof chainSchema>;

/** What the choice of a chain needs to know of a circuit: its stages, and how much each source of error matters. */
export interface NoiseModel {
  inputGain: number;
  /** For a folded result, the gain of noise in every slot of it. */
  responseGain?: number;
  stages: (Stage & {
    /** The earlier stages that it reads. */
    sources: number[];
  })[];
}

/**
 * Most of the noise of SEAL's key switch falls on the first few slots, so the first clip of a pass gets all of it,
 * however few slots the clip has. The gains for key switching are raised to match.
 */
export function noiseModelOf(circuit: Circuit): NoiseModel {
  const { inputGain, stages, steps, wireStages, slots, packing } = circuit;
  const sources = stages.map(() => new Set<number>());
  for (const { stage, inputs } of steps) {
    for (const wire of inputs) if (wireStages[wire] !== stage) sources[stage].add(wireStages[wire]);
  }
  const { channels, frames, joints, persons, copies } = packing.input;
  const clipSlots =
    circuit.clipSlots ??
    product([channels, frames, joints, persons, copies].map(({ length }) => length)) / packing.ciphertexts;
  const crowding = Math.sqrt(slots / clipSlots);
  return {
    inputGain,
    ...(packing.output.folded && { responseGain: Math.sqrt(slots / resultPeriod(packing.output, slots)) }),
    stages: stages.map(({ gains, ...stage }, index) => ({
      ...stage,
      gains: { ...gains, keySwitch: crowding * (gains.keySwitch ?? 0) },
      sources: [...sources[index]],
    })),
  };
}

/** The circuit as if its noise mattered `margin` times as much, and the rounding of its adjacency masks twice that. */
export function withMargin(circuit: Circuit, margin: number): Circuit {
  const stages = circuit.stages.map((stage) => {
    const gains = { ...stage.gains, output: margin * stage.gains.output };
    if (gains.keySwitch) gains.keySwitch *= margin;
    if (gains.plaintexts && stage.part === 'spatial') gains.plaintexts *= 2 * margin;
    return { ...stage, gains };
  });
  return { ...circuit, stages };
}

/** The exact scales of one stage. */
export interface StageScales extends Decomposition {
  /** Primes that it starts with. */
  level: number;
  drops: number;
  /** The largest and smallest scales among what it reads. */
  input: number;
  smallestInput: number;
  /** 1 unless it has both plaintexts and weights. */
  mask: number;
  /** Before the division. */
  product: number;
  output: number;
}

export function stageScales(noiseModel: NoiseModel, chain: Chain): StageScales[] {
  const { primes } = chain.parameters;
  const result: StageScales[] = [];
  let level = primes.length;
  noiseModel.stages.forEach((stage, index) => {
    const { drops, scale: chosen, maskScale: mask = 1, digits } = chain.stages[index];
    const read = stage.sources.map((source) => (source === INPUT_STAGE ? chain.inputScale : result[source].output));
    // A stage may have no operation, or ignore its input; it then passes on the scale of the one before.
    if (read.length === 0) read.push(result.at(-1)?.output ?? chain.inputScale);
    const input = Math.max(...read);
    const divisor = product(primes.slice(level - drops, level));
    const free = stage.kind === 'linear' && stageDepth(stage) > 0 ? chosen : undefined;
    const output = free ?? (stage.kind === 'square' ? input ** 2 : input) / divisor;
    result.push({
      level,
      drops,
      digits,
      input,
      smallestInput: Math.min(...read),
      mask,
      product: output * divisor,
      output,
    });
    level -= drops;
  });
  return result;
}
