// A site's uplink, simulated by a TCP proxy on loopback. It has one rate in each direction for all its connections.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';

export class Uplink {
  bytes = { up: 0, down: 0 };
  state = 'up';
  sockets = new Set();
  /** Connections that went silent. As behind a router that has forgotten them, they never come back. */
  dead = new WeakSet();
  freeAt = { up: 0, down: 0 };

  constructor(bitsPerSecond) {
    this.bytesPerMs = bitsPerSecond / 8000;
  }

  /** Returns the URL that leads to `port`. */
  async start(port) {
    this.server = createServer((near) => {
      const far = connect(port, '127.0.0.1');
      this.carry(near, far, 'up');
      this.carry(far, near, 'down');
    });
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${this.server.address().port}`;
  }

  /** `cut` resets every connection, `silent` swallows their bytes, and `up` carries new ones. */
  set(state) {
    this.state = state;
    for (const socket of this.sockets) this.afflict(socket);
  }

  stop() {
    this.set('cut');
    this.server.close();
  }

  afflict(socket) {
    if (this.state === 'cut') socket.destroy();
    if (this.state === 'silent') this.dead.add(socket);
  }

  async carry(from, to, direction) {
    this.sockets.add(from.setNoDelay().on('close', () => this.sockets.delete(from)));
    to.on('error', () => undefined);
    this.afflict(from);
    try {
      for await (const chunk of from) {
        if (this.dead.has(from)) continue;
        this.freeAt[direction] = Math.max(this.freeAt[direction], performance.now()) + chunk.length / this.bytesPerMs;
        await setTimeout(this.freeAt[direction] - performance.now());
        if (this.dead.has(from)) continue;
        this.bytes[direction] += chunk.length;
        to.write(chunk);
      }
    } catch {
      // A cut connection ends like any other.
    }
    if (direction === 'up' || !this.dead.has(from)) to.end();
  }
}
