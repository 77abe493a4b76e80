import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from './common/package.js';

/** Rows of the table in the architecture page: "| `folder/` | job | `other/`, `other/` |". */
const documented = new Map(
  [
    ...readFileSync(join(packageRoot, 'docs', 'architecture.md'), 'utf8').matchAll(/^\| `(\w+)\/` +\|.*\|(.*)\|$/gm),
  ].map(([, folder, imports]) => [folder, [...imports.matchAll(/`(\w+)\/`/g)].map(([, name]) => name).sort()]),
);

function importsOf(file) {
  const text = readFileSync(join(packageRoot, file), 'utf8');
  return [...text.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) =>
    name.startsWith('.') ? normalize(join(dirname(file), name)).replace(/\.js$/, '.ts') : name,
  );
}

function sources(folder) {
  return readdirSync(join(packageRoot, folder), { recursive: true })
    .filter((name) => name.endsWith('.ts') && !/\.test\.ts$|(^|\/)(testing|build)\//.test(name))
    .map((name) => join(folder, name));
}

function reachable(files) {
  const found = new Set(files);
  for (const file of found) if (file.endsWith('.ts')) for (const name of importsOf(file)) found.add(name);
  return [...found];
}

test('the architecture page lists every folder and exactly what it imports, and imports run one way', () => {
  const { include } = JSON.parse(readFileSync(join(packageRoot, 'tsconfig.json'), 'utf8'));
  const order = [...documented.keys()];
  expect(order.toSorted()).toEqual(include.filter((name) => !name.endsWith('.ts')).sort());
  for (const [folder, listed] of documented) {
    const files = sources(folder)
      .flatMap(importsOf)
      .filter((name) => name.endsWith('.ts'));
    const imported = [...new Set(files.map((name) => name.split('/')[0]))].filter((name) => name !== folder);
    expect(imported.sort(), folder).toEqual(listed);
    expect(imported.filter((name) => order.indexOf(name) > order.indexOf(folder))).toEqual([]);
  }
});

test('he/ does not reach TensorFlow.js', () => {
  const packages = reachable(sources('he')).filter((name) => !name.endsWith('.ts'));
  expect(packages).toContain('zod');
  expect(packages.filter((name) => name.includes('tensorflow'))).toEqual([]);
});

test('the evaluator reaches no code that makes, holds or uses a secret key', () => {
  const handling = (entry) =>
    reachable([entry]).filter(
      (file) =>
        file.endsWith('.ts') &&
        /\.(KeyGenerator|SecretKey|Decryptor)\(/.test(readFileSync(join(packageRoot, file), 'utf8')),
    );
  expect(handling('run/classify.ts')).toEqual(['client/key-holder.ts']);
  expect(handling('he/evaluator.ts')).toEqual([]);
});
