import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { eventually, freePort } from './processes.js';

/** Set it to try another version than the one on the path. */
const PROGRAM = process.env.CRYPTOGCN_NGINX ?? 'nginx';
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** An nginx on loopback that passes everything to `upstream`, and ends with the test. Skips the test where there is none. */
export async function startNginx(context, folder, upstream, { http = '', location = '' } = {}) {
  context.skip(spawnSync(PROGRAM, ['-v'], { env }).error !== undefined, 'needs nginx');
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  // Not every system has the group that nginx takes by default when root starts it.
  const user = process.getuid?.() === 0 ? 'user root;' : '';
  const config = join(folder, 'nginx.conf');
  writeFileSync(
    config,
    `${user} daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
    http { access_log off; ${temporary.join(' ')} ${http}
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${upstream}; ${location} } } }`,
  );
  const child = spawn(PROGRAM, ['-p', folder, '-e', 'stderr', '-c', config], { env });
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const finished = once(child, 'close');
  onTestFinished(() => {
    child.kill('SIGKILL');
    return finished;
  });
  await eventually(async () => {
    if (child.exitCode !== null) return;
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect').finally(() => socket.destroy());
  });
  expect(child.exitCode, log).toBeNull();
  return `http://127.0.0.1:${port}`;
}
