/** A TCP relay in front of a server. It counts every byte of HTTP each way, but not TCP's or TLS's own. */
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';

export interface Meter {
  url: string;
  /** Bytes since the last call. */
  take(): { up: number; down: number };
  close(): void;
}

export async function startMeter(target: string): Promise<Meter> {
  const { hostname, port } = new URL(target);
  const sockets = new Set<Socket>();
  let bytes = { up: 0, down: 0 };
  const relay = (from: Socket, to: Socket, way: keyof typeof bytes) => {
    sockets.add(from.setNoDelay());
    from.on('data', (chunk) => {
      bytes[way] += chunk.length;
    });
    from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
    from.pipe(to);
  };
  const listener = createServer((client) => {
    const server = connect(Number(port), hostname);
    relay(client, server, 'up');
    relay(server, client, 'down');
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const address = listener.address();
  return {
    url: `http://127.0.0.1:${typeof address === 'object' && address?.port}`,
    take() {
      const taken = bytes;
      bytes = { up: 0, down: 0 };
      return taken;
    },
    close() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
