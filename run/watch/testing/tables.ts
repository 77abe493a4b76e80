const LIMBS = { shoulder: 40, elbow: 65, wrist: 90, hip: 100, knee: 140, ankle: 180 };

const JOINTS = [
  ['nose', 100, 20],
  ...Object.entries(LIMBS).flatMap(([name, y]) => [
    [`left_${name}`, 115, y],
    [`right_${name}`, 85, y],
  ]),
];

/** Somebody standing, at 10 frames a second. A row is `{ frame, shown }`, and has a `person` if the first does. */
export function tableOf(rows) {
  const who = (cell) => (rows[0].person === undefined ? [] : [cell]);
  const header = ['frame', 'time', ...who('person'), ...JOINTS.flatMap(([name]) => [`${name}_x`, `${name}_y`])];
  const lines = rows.map(({ frame, shown, person }) => {
    const cells = JOINTS.flatMap(([, x, y]) => (shown ? [x + (frame % 3) + 0.5, y + 0.5] : ['', '']));
    return [frame, (frame / 10).toFixed(1), ...who(person), ...cells];
  });
  return [header, ...lines].map((cells) => `${cells.join()}\n`).join('');
}
