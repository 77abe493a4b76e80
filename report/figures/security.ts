/** How much of the modulus that its ring allows each model uses. */
import { maxModulusBits, SECURITY_LEVELS } from '../../protocol/security.js';
import { barKey, dotKey, type Figure } from '../draw/figure.js';
import { drawRows, type Row } from '../draw/rows.js';
import { COLOURS } from '../draw/style.js';
import { candidateName, counted, encryptedEvaluations, isInsecure, securityName } from '../facts.js';
import type { Runs } from '../runs.js';

type Cost = Record<'levels' | 'ringDegree' | 'modulusBits' | 'securityBits', number | null>;

const LIMIT = {
  symbol: {
    draw(context: { moveTo(x: number, y: number): void; lineTo(x: number, y: number): void }) {
      context.moveTo(0, -8);
      context.lineTo(0, 8);
    },
  },
  stroke: COLOURS.ink,
  strokeWidth: 2,
};

export function securityFigures(runs: Runs): Figure[] {
  const searches = runs.searches.map(({ name, candidates, chosen }) => ({
    name,
    rows: candidates.map((candidate, at) =>
      rowOf(`${candidateName(candidate)}${at === chosen ? ', chosen' : ''}`, candidate, at === chosen),
    ),
  }));
  const rows = encryptedEvaluations(runs).map(({ name, encrypted }) => rowOf(name, encrypted.plan, false));
  return [...searches, { name: 'evaluations', rows }]
    .filter(({ rows }) => rows.length > 0)
    .map(({ name, rows }) => ({
      title: `Levels and modulus: ${name}`,
      note:
        'More levels need a larger modulus. Past the limit of the security guidelines (Bossuat et al., 2024), ' +
        'a secure model needs a ring of twice the degree N, which is over twice as slow.',
      legend: [
        barKey('modulus, with the special prime', COLOURS.paleBlue),
        dotKey('limit for the ring and security level', LIMIT),
        ...(rows.some(({ alarm }) => alarm) ? [barKey('INSECURE: over the 128-bit limit', COLOURS.red)] : []),
      ],
      draw: (width) => drawRows({ rows, axis: 'modulus bits', marker: LIMIT }, width),
    }));
}

function rowOf(label: string, { levels, ringDegree, modulusBits, securityBits }: Cost, chosen: boolean): Row {
  if (levels === null || ringDegree === null || modulusBits === null || securityBits === null) {
    return { label, length: undefined, fill: COLOURS.faint, value: 'cannot be encrypted' };
  }
  const alarm = isInsecure(securityBits);
  const limit = maxModulusBits(ringDegree, SECURITY_LEVELS.findLast((level) => level <= securityBits) ?? 128);
  const security = alarm ? 'INSECURE' : securityName(securityBits);
  return {
    label,
    length: modulusBits,
    marker: limit,
    fill: alarm ? COLOURS.red : chosen ? COLOURS.green : COLOURS.paleBlue,
    value: `${counted(levels, 'level')}, ${modulusBits} of ${limit} bits, N = ${ringDegree}, ${security}`,
    alarm,
  };
}
