import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, normalize } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from './common/package.js';

/** Rows of a table in the architecture page: "| `parent/folder/` | job | `other/`, `other/` |". */
function tableOf(parent) {
  const page = readFileSync(join(packageRoot, 'docs', 'architecture.md'), 'utf8');
  const rows = [...page.matchAll(new RegExp(`^\\| \`${parent}(\\w+)/\` +\\|.*\\|(.*)\\|$`, 'gm'))];
  return new Map(
    rows.map(([, folder, imports]) => [folder, [...imports.matchAll(/`(\w+)\/`/g)].map(([, name]) => name).sort()]),
  );
}

const documented = tableOf('');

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
  const included = (file) => JSON.parse(readFileSync(join(packageRoot, file), 'utf8')).include;
  const include = [...included('tsconfig.json'), ...included('tsconfig.browser.json')];
  const order = [...documented.keys()];
  expect(order.toSorted()).toEqual(include.filter((name) => /^\w+$/.test(name)).sort());
  for (const [folder, listed] of documented) {
    const files = sources(folder)
      .flatMap(importsOf)
      .filter((name) => name.endsWith('.ts'));
    const imported = [...new Set(files.map((name) => name.split('/')[0]))].filter((name) => name !== folder);
    expect(imported.sort(), folder).toEqual(listed);
    expect(imported.filter((name) => order.indexOf(name) > order.indexOf(folder))).toEqual([]);
  }
});

test('so do the folders of he/, where only a front end knows of models, and layouts build on the shared ones', () => {
  const table = tableOf('he/');
  const order = [...table.keys()];
  const folders = new Set(sources('he').flatMap((file) => file.split('/').slice(1, -1).slice(0, 1)));
  expect(order.toSorted()).toEqual([...folders].sort());
  for (const [folder, listed] of table) {
    const files = sources(`he/${folder}`).flatMap(importsOf);
    const imported = new Set(files.filter((name) => name.startsWith('he/')).map((name) => name.split('/')[1]));
    imported.delete(folder);
    expect([...imported].sort(), folder).toEqual(listed);
    expect(listed.filter((name) => order.indexOf(name) > order.indexOf(folder))).toEqual([]);
    expect(
      files.some((name) => /^(model|data)\//.test(name)),
      folder,
    ).toBe(folder === 'frontends');
  }
  const layoutsReached = (folder) => reachable(sources(`he/layouts/${folder}`)).join();
  // The paper's row-major layout is the channel layout with other weights, and builds on it.
  const others = {
    shared: /layouts\/(channel|dense|paper)\//,
    channel: /layouts\/(dense|paper)\//,
    dense: /layouts\/(channel|paper)\//,
  };
  for (const [folder, other] of Object.entries(others)) expect(layoutsReached(folder), folder).not.toMatch(other);
});

test('he/ does not reach TensorFlow.js', () => {
  const packages = reachable(sources('he')).filter((name) => !name.endsWith('.ts'));
  expect(packages).toContain('zod');
  expect(packages.filter((name) => name.includes('tensorflow'))).toEqual([]);
});

test("client/ reaches neither Node's modules nor the model's side", () => {
  const reached = reachable(sources('client'));
  expect(reached).toContain('protocol/packing.ts');
  expect(reached.filter(isBuiltin)).toEqual([]);
  expect(reached.filter((name) => /^(model|he|native|train|prune|server|run)\/|tensorflow/.test(name))).toEqual([]);
});

test("the client's entry under Node loads neither TensorFlow.js nor the addon", () => {
  const reached = reachable(['run/client/index.ts']);
  expect(reached).toContain('client/connect.ts');
  expect(reached.filter((name) => /^(model|he|native|train|prune|server)\/|tensorflow/.test(name))).toEqual([]);
});

test('one file makes, holds and uses a secret key, and the server reaches nothing of the client', () => {
  const handlesSecret = (file) =>
    file.endsWith('.ts') &&
    /\.(KeyGenerator|SecretKey|Decryptor)\(/.test(readFileSync(join(packageRoot, file), 'utf8'));
  expect(reachable(['index.ts', ...sources('client')]).filter(handlesSecret)).toEqual(['client/key-holder.ts']);
  const server = reachable(sources('server'));
  expect(server).toContain('he/evaluator.ts');
  expect(server.filter((file) => /^(run\/)?client\//.test(file))).toEqual([]);
});

test('no two files export a type or a class of one name', () => {
  const homes = new Map();
  for (const file of ['index.ts', ...[...documented.keys()].flatMap(sources)]) {
    const text = readFileSync(join(packageRoot, file), 'utf8');
    for (const [, name] of text.matchAll(/^export (?:abstract )?(?:class|interface|type) (\w+)/gm))
      homes.set(name, [...(homes.get(name) ?? []), file]);
  }
  expect(homes.get('Network')).toEqual(['he/graph/network.ts']);
  expect([...homes].filter(([, files]) => files.length > 1)).toEqual([]);
});
