/** `cryptogcn plan`. */
import { formatBytes, formatCount, formatSeconds } from '../../common/units.js';
import type { PlanSummary } from '../../he/summary.js';
import { defineCommand } from '../command.js';
import { planArguments, planOptions } from '../encryption-options.js';
import { modelOption } from '../options.js';
import { presentSecurity } from '../present.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'plan',
  summary: 'Show what an encrypted evaluation would cost, without running it',
  examples: [
    ['plan --model model.safetensors', 'One clip at 128-bit security'],
    ['plan --model model.safetensors --batch 16 --security 192', 'Sixteen clips at 192 bits'],
    ['plan --model model.safetensors --show circuit', 'The operations on ciphertexts, stage by stage'],
  ],
  options: (parser) =>
    parser.options({
      model: modelOption,
      ...planOptions,
      engine: { choices: ['native', 'seal'] as const, describe: 'Engine to predict for [default: native where built]' },
      show: {
        choices: ['graph', 'circuit'] as const,
        requiresArg: true,
        describe: 'Also print what the compiler makes of the model',
      },
    }),
  async run(options, observer) {
    const { loadModel } = await import('../../model/model.js');
    const { planEncryption } = await import('../../he/plan.js');
    const { chooseEngine } = await import('../../he/evaluator.js');
    const { insecurityWarning } = await import('../../protocol/security.js');
    const model = await loadModel(options.model);
    const plan = planEncryption(model, {
      ...planArguments(options),
      engine: chooseEngine(options.engine, observer),
    });
    const warning = insecurityWarning(plan.summary.securityBits);
    if (warning) observer.onNotice?.(warning);
    const { showPlan } = await import('../../he/show.js');
    return { ...plan.summary, ...(options.show && { shown: showPlan(model, plan, options.show) }) };
  },
  present: (plan) => [overview(plan), layers(plan), ...(plan.shown ? [plan.shown] : [])].join('\n\n'),
});

function overview(plan: PlanSummary): string {
  const passes = plan.passes > 1 ? `, in ${plan.passes} passes of ${plan.clipsPerPass}` : '';
  const perClip = plan.batch > 1 ? `, ${formatSeconds(plan.predictedSeconds / plan.batch)} a clip` : '';
  return formatTable([
    ['layout', `${plan.layout}, batch of ${plan.batch}${passes}`],
    ['ring', `N = ${plan.ringDegree}, ${presentSecurity(plan)}`],
    ['modulus', `${plan.modulusBits} bits: ${plan.primeBits.slice(0, -1).join(' ')}, special ${plan.primeBits.at(-1)}`],
    ['levels', plan.levels],
    ['keys', `${plan.keys}, ${formatBytes(plan.keyBytes)}`],
    ['request', `${plan.inputCiphertexts} ciphertexts, ${formatBytes(plan.requestBytes)}`],
    ['response', formatBytes(plan.responseBytes)],
    ['memory', `${formatBytes(plan.memoryBytes)} (predicted)`],
    [
      'time',
      `${formatSeconds(plan.predictedSeconds)}${perClip} (predicted, ${plan.engine} engine, threads: ${plan.threads})`,
    ],
    ['logit error', `${plan.estimatedLogitError.toPrecision(1)} (estimated standard deviation)`],
    ['overflow', overflow(plan)],
  ]);
}

function overflow({ overflow }: PlanSummary): string {
  const bound = overflow?.logitBound;
  if (!bound) return 'not ruled out: no clamp on the input gives a bound on the logits';
  const limit = `the clamped input keeps logits within 2^${Math.log2(bound)}`;
  return overflow.ruledOut
    ? `ruled out for every clip: ${limit}, and the modulus has room for that`
    : `not ruled out: ${limit}, which is more than this plan has room for`;
}

function layers(plan: PlanSummary): string {
  const rows = [...plan.layers, { ...plan, name: 'total' }].map(({ name, operations, predictedSeconds }) => [
    name,
    ...[operations.rot, operations.pmult, operations.cmult, operations.add].map(formatCount),
    formatSeconds(predictedSeconds),
  ]);
  return formatTable(rows, ['layer', 'rot', 'pmult', 'cmult', 'add', 'predicted']);
}
