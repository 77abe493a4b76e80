/** The most that a client spec may ask of a client. Whoever wrote the spec may be hostile, so it is held to these at once. */
import { product } from '../common/arrays.js';
import { formatBytes, formatCount } from '../common/units.js';
import type { ClientSpec } from './client-spec.js';
import { resultPeriod } from './packing.js';
import { modulusBits } from './parameters.js';
import { wireSizes } from './seal/records.js';

const LIMITS = {
  /** The modulus is a double in places. */
  modulusBits: 1000,
  keys: 2048,
  keyBytes: 16e9,
  ciphertexts: 4096,
  requestBytes: 4e9,
};

/** SEAL takes no scale that leaves less of the modulus. */
const LEAST_HEADROOM = 2;

/** The first limit that a well-formed spec breaks: the member at fault, and the cause. */
export function brokenLimit(spec: ClientSpec): { member: keyof ClientSpec; cause: string } | undefined {
  const { parameters, keySteps, packing, outputLevel } = spec;
  const slots = parameters.ringDegree / 2;
  const beyond = (member: keyof ClientSpec, what: string, found: number, limit: number, format = formatCount) =>
    found > limit ? { member, cause: `expected at most ${format(limit)} ${what}, got ${format(found)}` } : undefined;
  const scale = (member: 'inputScale' | 'outputScale', primes: number[]) =>
    beyond(member, 'for these primes', spec[member], product(primes) / LEAST_HEADROOM, (value) => value.toPrecision(3));
  const sizes = () => {
    // A short request is encrypted whole, and so is as much work.
    const { keyBytes, requestBytes } = wireSizes({ ...spec, packing: { ...packing, trace: undefined } });
    return (
      beyond('keySteps', 'of keys', keyBytes, LIMITS.keyBytes, formatBytes) ??
      beyond('packing', 'of ciphertexts in a pass', requestBytes, LIMITS.requestBytes, formatBytes)
    );
  };
  const values = product(Object.values(packing.input).map((axis) => axis.length));
  const logits = packing.output.clips.length * packing.output.classes.length;
  return (
    beyond('parameters', 'bits of modulus', modulusBits(parameters), LIMITS.modulusBits) ??
    beyond('keySteps', 'keys', keySteps.length, LIMITS.keys) ??
    beyond('packing', 'ciphertexts in a pass', packing.ciphertexts, LIMITS.ciphertexts) ??
    beyond(
      'packing',
      'values in the slots of a pass',
      values,
      packing.ciphertexts * (packing.trace?.period ?? slots),
    ) ??
    beyond('packing', 'logits in a result', logits, resultPeriod(packing.output, slots)) ??
    scale('inputScale', parameters.primes) ??
    scale('outputScale', parameters.primes.slice(0, outputLevel)) ??
    sizes()
  );
}
