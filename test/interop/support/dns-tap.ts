import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * Passes TCP on to a loopback DNS server unchanged. `connections` notes which side closed each one;
 * `holdReplies` keeps back what the server says until the function that it returns is called.
 */
export async function startTap(dns) {
  const connections = [];
  const sockets = [];
  let released = Promise.resolve();
  const server = createServer({ noDelay: true }, (gateway) => {
    const upstream = connect({ host: '127.0.0.1', port: dns.port, noDelay: true });
    const connection = { closedBy: undefined };
    connections.push(connection);
    sockets.push(gateway, upstream);
    gateway.pipe(upstream);
    upstream.on('data', (chunk) => released.then(() => gateway.write(chunk)));
    for (const [side, socket, other] of [
      ['gateway', gateway, upstream],
      ['server', upstream, gateway],
    ]) {
      const noteClose = () => {
        connection.closedBy ??= side;
        other.end();
      };
      socket.on('end', noteClose).on('error', noteClose);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    address: `127.0.0.1:${server.address().port}`,
    connections,
    holdReplies() {
      let release;
      released = new Promise((resolve) => (release = resolve));
      return release;
    },
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
