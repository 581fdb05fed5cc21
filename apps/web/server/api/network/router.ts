import { z } from "zod";
import { fromHex } from "../../../../../core/bytes.ts";
import type { Queries, Row } from "../../../../../core/db/client.ts";
import { integer, time } from "../common/outputs.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

/** A running node writes its row every ten seconds. */
const STALE_MS = 60_000;
/** More than --target-peers allows. */
const MAX_PEERS = 2000;

const node = z.object({
  peer_id: z.string(),
  enr: z.string().nullable().describe("Null without discovery."),
  addresses: z.array(z.string()),
  sync_state: z
    .enum(["no_peers", "syncing", "stalled", "paused", "synced"])
    .describe("`paused` while the execution engine is offline."),
  target_peers: integer,
  earliest_available_slot: integer.describe("From here on the node serves every block, with its blobs or columns."),
  attestation_subnets: z.array(integer),
  custody_columns: z.array(integer),
  uncovered_columns: z.array(integer).describe("Columns that the node needs and no peer holds."),
});
export type NetworkNode = z.infer<typeof node>;

const peer = z.object({
  peer_id: z.string(),
  agent: z.string().nullable().describe("The peer's own text."),
  address: z.string().nullable().describe("Null unless the node runs with --show-peer-addresses."),
  transport: z.string(),
  direction: z.enum(["inbound", "outbound"]),
  connected_at: time,
  score: z.number().describe("From -100 to 100. A peer is disconnected at -20."),
  head_slot: integer,
  finalized_epoch: integer,
  earliest_available_slot: integer.nullable(),
  custody_column_count: integer,
});
export type NetworkPeer = z.infer<typeof peer>;

const arrival = z.object({
  seen_at: time,
  delay_ms: z.int().describe("From the start of the block's slot."),
  via: z.enum(["gossip", "lookup", "range"]).describe("Only by gossip does the delay say how late the block was."),
});
export type BlockFirstSeen = z.infer<typeof arrival>;

/** Null unless a node is on the peer-to-peer network just now. */
export async function findRunningNode(db: Queries): Promise<Row.P2pNode | null> {
  // Staleness is checked here and not in SQL, so that the query is always the same and its result can be cached.
  const row = await db.p2pNode.findFirst();
  return row && Date.now() - row.updatedAt.getTime() < STALE_MS ? row : null;
}

function describeNode(row: Row.P2pNode): NetworkNode {
  return {
    peer_id: row.peerId,
    enr: row.enr,
    addresses: row.addresses,
    sync_state: row.syncState,
    target_peers: row.targetPeers,
    earliest_available_slot: row.earliestSlot,
    attestation_subnets: row.attestationSubnets,
    custody_columns: row.custodyColumns,
    uncovered_columns: row.uncoveredColumns,
  };
}

function describePeer(row: Row.P2pPeer): NetworkPeer {
  return {
    peer_id: row.id,
    agent: row.agent,
    address: row.address,
    transport: row.transport,
    direction: row.inbound ? "inbound" : "outbound",
    connected_at: row.connectedAt.toISOString(),
    score: row.score,
    head_slot: row.headSlot,
    finalized_epoch: row.finalizedEpoch,
    earliest_available_slot: row.earliestSlot,
    custody_column_count: row.custodyColumns,
  };
}

export const networkRouter = router({
  peers: indexProcedure
    .meta(rest("/v1/network/peers", "The node on the peer-to-peer network, and its peers"))
    .input(z.void())
    .output(z.object({ node: node.nullable().describe("Null unless the node runs libp2p."), data: z.array(peer) }))
    .query(
      async ({
        ctx: {
          view: { db },
        },
      }) => {
        const running = await findRunningNode(db);
        const peers = running
          ? await db.p2pPeer.findMany({ orderBy: [{ connectedAt: "asc" }, { id: "asc" }], take: MAX_PEERS })
          : [];
        return { node: running && describeNode(running), data: peers.map(describePeer) };
      },
    ),

  arrival: indexProcedure
    .meta(rest("/v1/network/arrivals/{root}", "When a block first reached the node from a peer"))
    .input(z.object({ root: z.string().regex(/^0x[0-9a-f]{64}$/i, "must be a block root") }))
    .output(
      z.object({ data: arrival.nullable().describe("Null for a block that came from anywhere else, or by backfill.") }),
    )
    .query(
      async ({
        ctx: {
          view: { db, spec },
        },
        input,
      }) => {
        const where = { root: fromHex(input.root) };
        const seen = await db.blockArrival.findUnique({ where });
        const block = seen && (await db.block.findUnique({ where, select: { slot: true } }));
        if (!seen || !block) return { data: null };
        const slotStartMs = spec.genesisTime * 1000 + block.slot * spec.constants.SLOT_DURATION_MS;
        return {
          data: { seen_at: seen.seenAt.toISOString(), delay_ms: seen.seenAt.getTime() - slotStartMs, via: seen.via },
        };
      },
    ),
});
