/** The options of the commands that plan or run an encrypted evaluation. */
import { InputError } from '../common/errors.js';
import { ENGINE_NAMES } from '../he/engines/names.js';
import { LAYOUT_NAMES } from '../he/layouts/names.js';
import type { PlanOptions } from '../he/plan.js';
import { SECURITY_LEVELS } from '../protocol/security.js';
import type { EncryptionOptions } from '../run/predict.js';
import { countOption, numberOption } from './options.js';

const group = 'Encryption:';

export const planOptions = {
  'slot-layout': {
    choices: ['auto', ...LAYOUT_NAMES],
    group,
    describe: 'How values lie in ciphertexts [default: auto, the fastest]',
  },
  batch: { ...countOption('batch', 'Clips to evaluate together'), group },
  security: {
    type: 'number',
    choices: SECURITY_LEVELS,
    requiresArg: true,
    group,
    describe: 'Bits of security [default: 128]',
  },
  tolerance: {
    ...numberOption('tolerance', 'Largest error in a logit to plan for [default: 0.02]', { min: 1e-6, max: 1000 }),
    group,
  },
  'key-budget': {
    ...numberOption(
      'key-budget',
      "Most megabytes that a client's keys may take [default: 8, where that costs little]",
      {
        min: 0.01,
        max: 1e6,
      },
    ),
    group,
  },
  'format-version': {
    type: 'number',
    choices: [2, 3],
    requiresArg: true,
    group,
    describe: '2 has long requests and responses, which clients of release 0.2.0 can use [default: 3]',
  },
  parameters: {
    choices: ['auto', 'paper'],
    group,
    describe: 'Choose the parameters, or take those of the paper [default: auto]',
  },
  insecure: { type: 'boolean', group, describe: "Accept the paper's parameters that are below 128-bit security" },
} as const;

export const encryptionOptions = {
  encrypted: { type: 'boolean', default: false, group, describe: 'Encrypt the clips, evaluate under CKKS and decrypt' },
  engine: {
    choices: ENGINE_NAMES,
    group,
    describe: 'What computes; simulate encrypts nothing [default: native where built]',
  },
  ...planOptions,
} as const;

type PlanFlags = Omit<PlanOptions, 'engine' | 'layout'> & { slotLayout?: PlanOptions['layout'] };

/** The planner's options alone, without the rest of the command line, and with the key budget in bytes. */
export function planArguments({
  slotLayout: layout,
  batch,
  security,
  tolerance,
  keyBudget,
  formatVersion,
  parameters,
  insecure,
}: PlanFlags): PlanOptions {
  return {
    layout,
    batch,
    security,
    tolerance,
    keyBudget: keyBudget && keyBudget * 1e6,
    formatVersion,
    parameters,
    insecure,
  };
}

/** False without `--encrypted`. An option that would then be ignored is refused: the user may think that it encrypts. */
export function encryptionArguments(
  options: PlanFlags & Pick<EncryptionOptions, 'engine'> & { encrypted: boolean },
): EncryptionOptions | false {
  const chosen = { ...planArguments(options), engine: options.engine };
  if (options.encrypted) return chosen;
  const stray = Object.entries(chosen).find(([, value]) => value !== undefined);
  const flag = stray?.[0].replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`).replace('layout', 'slot-layout');
  if (flag) throw new InputError(`--${flag} applies only with --encrypted`);
  return false;
}
