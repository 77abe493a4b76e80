import { connect, createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/**
 * A TCP proxy on loopback in front of `target`, that ends with the test. `set("cut")` resets every connection, old or
 * new. `set("silent")` swallows their bytes, and those connections never come back. `set("up", bytesPerSecond)` carries
 * new ones, at that rate in each direction if one is given.
 */
export async function startLink(target) {
  const { hostname, port } = new URL(target);
  const sockets = new Set();
  const dead = new WeakSet();
  const link = { state: 'up', rate: undefined, bytes: { up: 0, down: 0 } };
  const freeAt = { up: 0, down: 0 };
  const carry = async (from, to, direction) => {
    for await (const chunk of from) {
      if (link.rate) {
        freeAt[direction] = Math.max(freeAt[direction], performance.now()) + (1000 * chunk.length) / link.rate;
        await setTimeout(freeAt[direction] - performance.now());
      }
      if (dead.has(from)) continue;
      link.bytes[direction] += chunk.length;
      to.write(chunk);
    }
  };
  const apply = (socket) => {
    if (link.state === 'cut') socket.destroy();
    if (link.state === 'silent') dead.add(socket);
  };
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    for (const [from, to, direction] of [
      [near, far, 'up'],
      [far, near, 'down'],
    ]) {
      sockets.add(from.setNoDelay().on('close', () => sockets.delete(from)));
      carry(from, to, direction)
        .catch(() => undefined)
        .then(() => (dead.has(from) && from === far) || to.end());
      to.on('error', () => undefined);
      apply(from);
    }
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const set = (state, rate?) => {
    Object.assign(link, { state, rate });
    sockets.forEach(apply);
  };
  onTestFinished(() => {
    set('cut');
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, set, bytes: link.bytes };
}
