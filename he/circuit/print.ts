/** A circuit or a program as text, a few lines for each stage. Its operations can be millions, so they are summed up. */

import { sum } from '../../common/arrays.js';
import type { Circuit, Matrix, Stage, Step } from './circuit.js';
import { keySteps, matrixWidth, NONE } from './circuit.js';
import type { Operation, Program } from './program.js';

/** A stage with more rotations shows only their number. */
const LISTED_ROTATIONS = 12;

export function printCircuit({ stages, steps, packing, slots }: Circuit): string {
  return printStages(stages, steps, packing.ciphertexts, slots);
}

/** With the primes that each stage starts and ends with. */
export function printProgram({ stages, operations, inputCount, parameters }: Program): string {
  return printStages(stages, operations, inputCount, parameters.ringDegree / 2);
}

function printStages(stages: Stage[], steps: (Step | Operation)[], inputs: number, slots: number): string {
  const makers = new Map(steps.flatMap(({ outputs, stage }) => outputs.map((wire) => [wire, `$${stage}`])));
  const lines = stages.flatMap(({ kind, layer }, stage) => {
    const own = steps.filter((step) => step.stage === stage);
    const read = new Set(own.flatMap((step) => step.inputs.map((wire) => makers.get(wire) ?? 'request')));
    read.delete(`$${stage}`);
    const results = counted(sum(own.map(({ outputs }) => outputs.length)), 'result');
    const heading = `$${stage} = ${[kind, ...read].join(' ')} : ${results} in ${counted(own.length, 'operation')}  # ${layer}`;
    return [heading, ...details(own, slots).map((line) => `    ${line}`)];
  });
  return [`request : ${counted(inputs, 'ciphertext')} of ${slots} slots`, ...lines].join('\n');
}

function details(steps: (Step | Operation)[], slots: number): string[] {
  const linear = steps.flatMap((step) => (step.kind === 'linear' ? [step] : []));
  const keys = new Set(linear.flatMap(keySteps));
  const conjugates = keys.delete(slots);
  const rotations = [...keys]
    .map((step) => (2 * step > slots ? step - slots : step))
    .sort((left, right) => left - right);
  const products = sum(
    linear.flatMap(({ dots }) => dots.map((dot) => dot.plaintexts.filter((at) => at !== NONE).length)),
  );
  const matrices = new Set(linear.flatMap(({ matrix }) => (matrix ? [describeMatrix(matrix)] : [])));
  const last = steps.at(-1);
  return [
    keys.size > 0 &&
      `rotate by ${keys.size > LISTED_ROTATIONS ? `${keys.size} different steps` : rotations.join(', ')}`,
    conjugates && 'conjugate',
    products > 0 && `multiply by plaintexts, ${counted(products, 'time')}`,
    ...matrices,
    steps.some((step) => step.kind === 'square' && step.paired) && 'join in pairs',
    last && 'level' in last && last.drops > 0 && `rescale from ${last.level} primes to ${last.level - last.drops}`,
    linear.some(({ biases }) => biases.length > 0) && 'add biases',
  ].filter((line) => typeof line === 'string');
}

function describeMatrix(matrix: Matrix): string {
  return `multiply by a ${matrix.rows}×${matrixWidth(matrix)} matrix${matrix.lanes ? ` in ${matrix.lanes} lanes` : ''}`;
}

const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;
