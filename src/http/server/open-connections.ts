import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const MAX_CONNECTIONS = 4096;
// Node starts all pipelined requests at once, and one read can hold thousands.
const MAX_PIPELINED = 32;

interface Connection {
  readonly socket: Socket;
  /** The requests that wait behind the one being answered. */
  pipelined: number;
  /** The latest response, while it is unfinished. */
  response?: ServerResponse | undefined;
}

/**
 * A server's connections, oldest first. At the limit a new one replaces the oldest one
 * that is not being served, so that slow and silent clients cannot lock the others out.
 */
export class OpenConnections {
  private readonly connections = new Map<string, Connection>();

  constructor(server: Server) {
    server.on('connection', (socket: Socket) => this.add(socket));
    server.on('request', ({ socket }: { socket: Socket }, response: ServerResponse) => {
      const connection = this.connections.get(identify(socket));
      if (!connection) return;
      connection.response = response;
      if (response.socket) return;
      response.once('socket', () => connection.pipelined--);
      if (++connection.pipelined > MAX_PIPELINED) socket.destroy();
    });
  }

  /** The unfinished response to the latest request on a socket. */
  pendingResponse(socket: Socket): ServerResponse | undefined {
    const response = this.connections.get(identify(socket))?.response;
    return response?.writableFinished ? undefined : response;
  }

  /** Closes the connections that have no request under way. */
  closeIdle(): void {
    for (const { socket, response } of this.connections.values()) {
      if (!response || response.writableFinished) socket.destroy();
      else response.shouldKeepAlive = false;
    }
  }

  closeAll(): void {
    for (const { socket } of this.connections.values()) socket.destroy();
  }

  private add(socket: Socket): void {
    const id = identify(socket);
    const connection = { socket, pipelined: 0 };
    this.connections.set(id, connection);
    socket.once('close', () => {
      if (this.connections.get(id) === connection) this.connections.delete(id);
    });
    if (this.connections.size <= MAX_CONNECTIONS) return;
    for (const [oldId, { socket: old, response }] of this.connections) {
      if (response && !response.writableFinished && response.req.complete) continue;
      this.connections.delete(oldId);
      old.destroy();
      return;
    }
  }
}

// Under TLS a request's socket is not the connection's socket, but it has the same address and port.
function identify(socket: Socket): string {
  return `${socket.remoteAddress ?? ''} ${socket.remotePort ?? 0}`;
}
