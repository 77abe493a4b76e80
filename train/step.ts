/** The loss of one batch, and its gradients. */
import * as tf from '@tensorflow/tfjs-core';
import { argMax, softmax } from '../common/arrays.js';
import type { Random } from '../common/random.js';
import type { Model } from '../model/model.js';
import type { Distillation, Recipe } from './config.js';
import { filled, valuesOf } from './layers/layer.js';
import { crossEntropy, featureDistance, type LossTerm, totalLoss } from './layers/losses.js';
import { batchOf, type Features, logitRows, type Pass, runNetwork } from './network.js';
import { differentiate, type Gradients, parameterTensors } from './parameters.js';

export interface Batch {
  inputs: Float32Array[];
  labels: number[];
}

export interface Objective {
  loss: Recipe['loss'];
  /** The share of each target that is the prediction for its twin. The batch's second half must then repeat its first. */
  consistency?: number;
  /** A network of the same shape to imitate. */
  teacher?: { model: Model; distillation: Distillation };
}

export interface StepResult {
  loss: number;
  gradients: Gradients;
  statistics: Pass['statistics'];
  /** How many clips got their label. */
  correct: number;
}

export function trainingStep(model: Model, batch: Batch, objective: Objective, random: Random): StepResult {
  const { loss, teacher, consistency } = objective;
  const { classes } = model.architecture;
  const clips = batch.labels.length;
  let seen: Pick<StepResult, 'statistics' | 'correct'> = { statistics: new Map(), correct: 0 };
  const result = withTensors(() => {
    // Mixup: each clip takes on a random share of the next one, in its input and in its target.
    const shares = batch.labels.map(() => random.uniform(0, loss.mixup));
    if (consistency !== undefined) shares.copyWithin(clips / 2, 0);
    const next = (clip: number) => (clip + 1) % clips;
    const inputs = batch.inputs.map((own, clip) => blend(own, batch.inputs[next(clip)], shares[clip]));
    const input = batchOf(model.architecture, inputs);
    const targets = filled([clips, classes], (values) => {
      values.fill(loss.labelSmoothing / classes);
      for (const [clip, label] of batch.labels.entries()) {
        values[clip * classes + label] += (1 - loss.labelSmoothing) * (1 - shares[clip]);
        values[clip * classes + batch.labels[next(clip)]] += (1 - loss.labelSmoothing) * shares[clip];
      }
    });
    const imitate = teacher && imitation(teacher.model, teacher.distillation, input);
    return differentiate(model, (tensors) => {
      const pass = runNetwork(model, tensors, input, {
        batchStatistics: true,
        rangeLimit: loss.rangeLimit,
      });
      const rows = logitRows(pass);
      const correct = rows.filter((row, clip) => argMax(row) === batch.labels[clip]).length;
      seen = { statistics: pass.statistics, correct };
      const [onLabels] = crossEntropy(
        { logits: pass.logits, targets: consistency ? withTwins(targets, rows, consistency) : targets },
        { temperature: 1 },
      );
      return totalLoss([
        [1 - (teacher?.distillation.logits ?? 0), onLabels],
        ...pass.activations.map(({ excess }): LossTerm => [loss.rangePenalty, excess]),
        ...(imitate?.(pass) ?? []),
      ]);
    });
  });
  return { ...result, ...seen };
}

/** The twins' predictions are constants: no gradient flows through them. */
function withTwins(targets: tf.Tensor, logits: number[][], share: number): tf.Tensor {
  const half = logits.length / 2;
  const predicted = Float32Array.from([...logits.slice(half), ...logits.slice(0, half)].flatMap(softmax));
  return filled(targets.shape, (values) => values.set(blend(valuesOf(targets), predicted, share)));
}

function blend(own: Float32Array, other: Float32Array, share: number): Float32Array {
  if (share === 0) return own;
  const result = new Float32Array(own.length);
  for (let at = 0; at < result.length; at++) result[at] = own[at] + share * (other[at] - own[at]);
  return result;
}

/** As `tf.tidy`, for a result that holds no tensor. */
export function withTensors<Result>(compute: () => Result): Result {
  tf.engine().startScope();
  try {
    return compute();
  } finally {
    tf.engine().endScope();
  }
}

/** Runs the teacher, and returns the loss terms that compare a student's pass with it. */
function imitation(teacher: Model, distillation: Distillation, input: Features): (student: Pass) => LossTerm[] {
  const { temperature } = distillation;
  const [targets, ...features] = tf.tidy(() => {
    // On the batch's statistics, a polynomial teacher cannot overflow on an augmented clip.
    const { logits, blockOutputs } = runNetwork(teacher, parameterTensors(teacher), input, { batchStatistics: true });
    return [tf.softmax(tf.div(logits, temperature)), ...(distillation.features > 0 ? blockOutputs : [])];
  });
  // The squared temperature keeps the gradient's size, and taking off the targets' own entropy makes the least loss 0.
  const weight = distillation.logits * temperature ** 2;
  const [entropy] = crossEntropy({ logits: tf.log(tf.maximum(targets, 1e-30)), targets }, { temperature: 1 });
  return ({ logits, blockOutputs }) => [
    [weight, crossEntropy({ logits, targets }, { temperature })[0]],
    [-weight, entropy],
    ...features.map((own, block): LossTerm => {
      const [distance] = featureDistance({ student: blockOutputs[block], teacher: own }, { clips: targets.shape[0] });
      return [distillation.features / features.length, distance];
    }),
  ];
}
