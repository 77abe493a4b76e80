import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { manifestHeaderSchema } from '../common/manifest.js';
import { packageRoot } from '../common/package.js';
import { pruneManifestSchema } from '../prune/manifest.js';
import { evaluateManifestSchema } from '../report/evaluation.js';
import { trainManifestSchema } from '../train/manifest.js';

const folder = join(packageRoot, 'experiments', 'results');
const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.json'));
const schemas = { train: trainManifestSchema, prune: pruneManifestSchema, evaluate: evaluateManifestSchema };

test.for(files)('the committed manifest %s opens whole', (name) => {
  const manifest = JSON.parse(readFileSync(join(folder, name), 'utf8'));
  expect((schemas[manifest.kind] ?? manifestHeaderSchema.loose()).parse(manifest)).toEqual(manifest);
});
