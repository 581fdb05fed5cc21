import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { describeError, hasErrorCode, UserError } from "../../core/errors.ts";
import type { HttpFlags } from "./flags/http.ts";

type Endpoint = Pick<HttpFlags, "host" | "port">;

/** Returns the server's URL. */
export async function listen(server: Server, { host, port }: Endpoint): Promise<string> {
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    if (hasErrorCode(error, "EADDRINUSE")) throw new UserError(`--port ${port} is already in use on ${host}`);
    if (hasErrorCode(error, "EACCES")) throw new UserError(`--port ${port} needs privileges that this user lacks`);
    throw new UserError(`--host ${host} is not an address of this machine (${describeError(error)})`);
  }
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}

/** Returns the port that was tried. For port 0 that is the free port which the system picked. */
export async function checkPortIsFree(flags: Endpoint): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  await listen(probe, flags);
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
