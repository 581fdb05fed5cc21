import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { toHex } from "../../core/bytes.ts";
import type { Row } from "../../core/db/client.ts";
import type { BlockFile } from "./chain-files.ts";

/** Where a signed block in SSZ has its parent's root. */
const PARENT_ROOT = [116, 148] as const;

/** As little of a beacon node as following needs, on loopback. It never loads a state, so it stays out of the figures. */
export async function serveBlocks(chain: Row.Chain, files: readonly BlockFile[], headSlot: number) {
  // A block's root is read from its child, so the last file is not served.
  const parents = files.map(({ path }) => toHex(readFileSync(path).subarray(...PARENT_ROOT)));
  const blocks = files.slice(0, -1).map((file, position) => ({ ...file, root: parents[position + 1] ?? "" }));
  let head = blocks.findLast(({ slot }) => slot <= headSlot);
  const streams = new Set<ServerResponse>();

  const describe = (path: string): unknown =>
    ({
      "/eth/v1/config/spec": chain.spec,
      "/eth/v1/beacon/genesis": {
        genesis_time: `${chain.genesisTime}`,
        genesis_validators_root: toHex(chain.genesisValidatorsRoot),
      },
      "/eth/v1/beacon/headers/head": { root: head?.root, header: { message: { slot: `${head?.slot}` } } },
    })[path];

  const server = createServer((request, response) => {
    const path = request.url?.split("?")[0] ?? "";
    const id = /^\/eth\/v2\/beacon\/blocks\/(.*)$/.exec(path)?.[1];
    const block = blocks.find(({ slot, root }) => slot <= (head?.slot ?? 0) && (root === id || `${slot}` === id));
    const data = describe(path);
    if (block) response.writeHead(200, { "content-type": "application/octet-stream" }).end(readFileSync(block.path));
    else if (data) response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify({ data }));
    else if (path !== "/eth/v1/events") response.writeHead(404).end();
    else
      streams.add(
        response.writeHead(200, { "content-type": "text/event-stream" }).on("close", () => streams.delete(response)),
      );
    if (path === "/eth/v1/events") response.write(": open\n\n");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Announces the next block, and returns its slot; null if there is none. */
    advance(): number | null {
      const next = blocks.find(({ slot }) => slot > (head?.slot ?? 0));
      if (!next) return null;
      head = next;
      const event = JSON.stringify({ slot: `${next.slot}`, block: next.root });
      for (const stream of streams) stream.write(`event: head\ndata: ${event}\n\n`);
      return next.slot;
    },
    [Symbol.dispose]() {
      server.close().closeAllConnections();
    },
  };
}
