// Loopback ports for programs that must be told their port, such as Redis. A server of our own listens on port 0.
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Well above the ports of common services. */
const FIRST_PORT = 20_000;
/** From here up, Linux gives ports to any outgoing connection at any moment. macOS and Windows start higher. */
const FIRST_EPHEMERAL_PORT = 32_768;

/** A listener on the port, or nothing if the port is in use. It does not keep the process alive. */
async function listenOn(port) {
  const server = createServer().listen(port, '127.0.0.1').unref();
  try {
    await once(server, 'listening');
    return server;
  } catch (error) {
    if (error.code !== 'EADDRINUSE') throw error;
  }
}

/**
 * A port that is free, and that neither the system nor another call gives out while this process lives.
 * The process listens on the next port as a lock, which holds even while the port's own server is down.
 */
export async function reservePort() {
  for (let port = FIRST_PORT; port < FIRST_EPHEMERAL_PORT; port += 2) {
    if (!(await listenOn(port + 1))) continue;
    const probe = await listenOn(port);
    if (!probe) continue;
    await once(probe.close(), 'close');
    return port;
  }
  throw new Error(
    `Every loopback port from ${FIRST_PORT} to ${FIRST_EPHEMERAL_PORT} is in use. Stop the programs that hold them.`,
  );
}
