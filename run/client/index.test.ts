import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { inputSpec } from '../../model/model.js';
import { loadReference } from '../../model/testing/reference.js';
import { chromiumPath, launchChromium } from '../../report/testing/browser.js';
import { compile } from '../../server/compiled/deployment.js';
import { serve } from '../../server/serve.js';
import { caller, listen } from '../../server/testing/processes.js';
import * as library from './index.js';
import { nested } from './testing/clips.js';

const scratch = scratchFolders();

const [snippet] = /^const client = await connect[^`]+?client.close\(\);/m.exec(
  readFileSync(join(packageRoot, 'docs', 'library.md'), 'utf8'),
);

test("the library page's client gives the reference logits under Node, and in Chromium from another origin", async (context) => {
  const { model, inputs, logits } = loadReference('pruned-odd');
  const token = 'a-token-0123456789abcdef';
  const port = await listen(createServer((_, response) => response.setHeader('content-type', 'text/html').end()));
  const [allowed, other] = ['127.0.0.1', 'localhost'].map((host) => `http://${host}:${port}`);
  const { server } = await compile({ model, out: scratch() });
  const { url, close } = await serve({ server, port: 0, tokens: [token], allowOrigins: [allowed] });
  onTestFinished(close);
  const given = `const { url, token, clip } = ${JSON.stringify({ url, token, clip: nested(inputSpec(model), inputs[0]) })};`;

  const [cwd, home] = [scratch(), scratch()];
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(packageRoot, join(cwd, 'node_modules', 'cryptogcn'));
  const loaded =
    "process.report.getReport().sharedObjects.some((path) => path.endsWith('.node')) || '_tfengine' in globalThis";
  const print = `console.log(JSON.stringify({ predictions, heavy: ${loaded} }));`;
  writeFileSync(
    join(cwd, 'program.mjs'),
    ["import { connect } from 'cryptogcn/client';", given, snippet, print].join('\n'),
  );
  const env = { ...process.env, XDG_DATA_HOME: home };
  const { predictions, heavy } = JSON.parse(
    (await promisify(execFile)(process.execPath, ['program.mjs'], { cwd, env })).stdout,
  );
  expectLogits(predictions, [logits[0]], { sameLabels: true });
  expect(Object.keys(predictions[0])).toEqual(['id', 'label', 'className', 'logits']);
  expect(heavy).toBe(false);
  expect(readdirSync(home, { recursive: true }).filter((name) => name.endsWith('secret.key'))).toHaveLength(1);

  context.skip(!chromiumPath, 'needs Chromium');
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const run = async (origin, code) => {
    await page.goto(origin);
    return page.evaluate(
      `import('${url}/client.js').then(async (module) => { const { connect } = module; ${given}\n${code} })`,
    );
  };
  expectLogits(await run(allowed, `${snippet}\nreturn predictions;`), [logits[0]], { sameLabels: true });
  const again =
    'const client = await connect(url, { token }); await client.close(); return [client.uploadedKeys, Object.keys(module)];';
  expect(await run(allowed, again)).toEqual([false, Object.keys(library).sort()]);
  expect((await caller(url, token).call('GET', '/v1/keys')).body.keys).toHaveLength(2);
  await expect(run(other, snippet)).rejects.toThrow(/Failed to fetch|--allow-origin/);
});
