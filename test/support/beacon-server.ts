import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { ssz } from "@lodestar/types";
import { toHex } from "../../core/bytes.ts";
import { loadServedChain } from "../live/served-chain.ts";
import { BEACON_CLIENTS, type HabitSettings } from "./client-habits.ts";

/** Each can be set and unset at any time through `server.faults`. */
export interface Faults extends HabitSettings {
  /** Each newly revealed block is a 404 this many times. */
  lateBlocks?: number;
  /** Blocks before this slot are a 404, as on a node that was itself started from a checkpoint. */
  oldestSlot?: number;
  /** The block at this slot is served with a wrong proposer signature. */
  badBlock?: number;
  /** The envelopes of these slots are a 404. */
  heldEnvelopes?: Set<number>;
  /** No events are sent for the blocks revealed meanwhile. */
  dropEvents?: boolean;
  /** The streams that are open when a block is revealed stay open, and silent for ever. */
  stallStream?: boolean;
  /** Answers with an error: every request, or those whose path matches, or every nth of those. */
  error?: { status: number; path?: RegExp; every?: number; retryAfter?: number };
  /** Requests whose path matches get no answer for as long as this is set, as from a frozen process. */
  hang?: RegExp;
  /** So many of the next state downloads break off halfway. It counts down. */
  droppedStates?: number;
  /** Answers 429 beyond so many requests in a window. If `advertised`, every reply tells how many are left. */
  rateLimit?: { requests: number; windowMs: number; advertised?: boolean };
  /** How far its Date header is ahead of this machine's clock. */
  clockAheadMs?: number;
  syncing?: boolean;
  /** It says that its execution client is offline. */
  elOffline?: boolean;
  /** Its head is this many slots behind what was revealed. */
  behind?: number;
  jsonOnly?: boolean;
  /** Requires Basic auth as "user:password", a path prefix such as "/token", and a query such as "key=1". */
  credentials?: { basic?: string; prefix?: string; query?: string };
  wrongNetwork?: boolean;
  /** Overrides keys of /eth/v1/config/spec. */
  spec?: Record<string, unknown>;
}

/**
 * A Beacon API on loopback over a chain folder. It starts with the blocks through `slot` (by default all), and the
 * latest block revealed is its head, so orphans are the head until the next block comes. The finalized state is
 * replayed, or with `finalized: "checkpoint"` is the folder's checkpoint/. Declare it with `await using`.
 */
export async function startBeaconServer(
  directory,
  { slot = Infinity, finalized = "replay", faults = {} as Faults } = {},
) {
  const chain = await loadServedChain(directory);
  const streams = new Set();
  const lateness = new Map();
  let revealedSlot = slot;
  let errorCandidates = 0;
  let window = { endsAt: 0, requests: 0 };

  const http = createServer(handle);
  const listen = (port) => once(http.listen(port, "127.0.0.1"), "listening");
  await listen(0);
  const { port } = http.address();

  const server = {
    url: `http://127.0.0.1:${port}`,
    chain,
    faults,
    /** `{path, accept, authorization, status, time}` for every request so far. */
    requests: [],
    get head() {
      return chain.blocks.findLast((block) => block.slot <= Math.max(0, revealedSlot - (faults.behind ?? 0)));
    },
    get openStreams() {
      return streams.size;
    },
    /** Reveals and announces each block through `lastSlot`, by default all. Returns the head. */
    reveal(lastSlot = Infinity) {
      for (const block of chain.blocks.filter(({ slot }) => slot > revealedSlot && slot <= lastSlot)) announce(block);
      revealedSlot = Math.max(revealedSlot, lastSlot);
      return server.head;
    },
    /** Sends an event as it is. */
    emit(topic, data) {
      for (const stream of streams) stream.write(`event: ${topic}\ndata: ${JSON.stringify(data)}\n\n`);
    },
    async stop() {
      if (!http.listening) return;
      const closed = once(http.close(), "close");
      http.closeAllConnections();
      await closed;
    },
    /** After `stop`, on the same port. */
    restart: () => listen(port),
    [Symbol.asyncDispose]: () => server.stop(),
  };

  function announce({ root, slot }) {
    lateness.set(root, faults.lateBlocks ?? 0);
    if (faults.stallStream) streams.clear();
    if (faults.dropEvents || faults.behind) return;
    for (const topic of ["block", "head"])
      server.emit(topic, { slot: `${slot}`, block: root, execution_optimistic: false });
  }

  async function handle(request, response) {
    const { pathname, search } = new URL(request.url, server.url);
    const { accept = "", authorization } = request.headers;
    const { basic, prefix = "", query = "" } = faults.credentials ?? {};
    const path = pathname.slice(prefix.length);
    while (faults.hang?.test(path) && !request.socket.destroyed) await sleep(20);
    if (request.socket.destroyed) return;
    const quota = spendQuota();
    const host = request.headers.host.replace(/:\d+$/, "");
    const isAllowed =
      pathname.startsWith(prefix) && search.includes(query) && (!basic || authorization === `Basic ${btoa(basic)}`);
    const {
      status = 200,
      headers = {},
      ssz,
      json,
    } = isAllowed ? (quota.refusal ?? injectedError(path) ?? route(path, accept, host)) : { status: 401 };
    server.requests.push({ path, accept, authorization, status, time: Date.now() });

    const type = ssz ? "application/octet-stream" : "application/json";
    const date = new Date(Date.now() + (faults.clockAheadMs ?? 0)).toUTCString();
    response.writeHead(status, { "content-type": type, date, ...quota.headers, ...headers });
    if (status === 200 && path === "/eth/v1/events") {
      response.write(": open\n\n");
      streams.add(response.on("close", () => streams.delete(response)));
    } else if (ssz && path.includes("/states/") && faults.droppedStates) {
      faults.droppedStates--;
      response.write(ssz.subarray(0, ssz.length / 2), () => response.destroy());
    } else {
      // Like many real servers, it repeats the URL in its errors, credentials and all.
      response.end(ssz ?? JSON.stringify(json ?? { code: status, message: `cannot serve ${request.url}` }));
    }
  }

  function spendQuota() {
    if (!faults.rateLimit) return {};
    const { requests, windowMs, advertised } = faults.rateLimit;
    if (Date.now() >= window.endsAt) window = { endsAt: Date.now() + windowMs, requests: 0 };
    const left = requests - ++window.requests;
    const retryAfter = Math.ceil((window.endsAt - Date.now()) / 1000);
    return {
      headers: advertised ? { "x-ratelimit-limit": requests, "x-ratelimit-remaining": Math.max(0, left) } : {},
      refusal: left < 0 ? { status: 429, headers: { "retry-after": retryAfter } } : null,
    };
  }

  function injectedError(path) {
    const { status, path: pattern = /./, every = 1, retryAfter } = faults.error ?? {};
    if (!status || !pattern.test(path) || ++errorCandidates % every !== 0) return null;
    return { status, headers: retryAfter ? { "retry-after": retryAfter } : {} };
  }

  function route(path, accept, host) {
    const [, resource, id] = /^(.*)\/([^/]*)$/.exec(path) ?? [];
    const block = resource === "/eth/v2/beacon/blocks" ? findBlock(id) : undefined;
    const envelope = resource === "/eth/v1/beacon/execution_payload_envelopes" ? findEnvelope(id) : undefined;
    const asked = { path, accept, host, block, envelope, config: chain.config, finalizedEpoch: () => finality().epoch };
    const habit = faults.client && BEACON_CLIENTS[faults.client](asked, faults);
    if (habit?.envelope) return serveEnvelope({ slot: envelope.slot, signed: habit.envelope }, accept);
    if (habit) return habit;

    if (block) return serveBlock(block, accept);
    if (envelope) return serveEnvelope(envelope, accept);
    if (resource === "/eth/v1/beacon/headers") return serveHeader(id);
    if (resource === "/eth/v2/debug/beacon/states") return serveState(id, accept);
    if (path === "/eth/v1/events") return { headers: { "content-type": "text/event-stream" } };
    const data = describe(path);
    return data ? { json: { data } } : { status: 404 };
  }

  function describe(path) {
    const { head } = server;
    switch (path) {
      case "/eth/v1/beacon/genesis":
        return {
          genesis_time: `${chain.genesis.genesisTime}`,
          genesis_validators_root: faults.wrongNetwork
            ? `0x${"ee".repeat(32)}`
            : toHex(chain.genesis.genesisValidatorsRoot),
          genesis_fork_version: chain.spec.GENESIS_FORK_VERSION,
        };
      case "/eth/v1/config/spec":
        return { ...chain.spec, ...faults.spec };
      case "/eth/v1/node/syncing":
        return {
          head_slot: `${head.slot}`,
          sync_distance: `${faults.behind ?? 0}`,
          is_syncing: faults.syncing ?? false,
          el_offline: faults.elOffline ?? false,
        };
    }
  }

  function finality() {
    const { epoch, root } = chain.stateAfter(server.head).finalizedCheckpoint;
    return { epoch, block: epoch === 0 ? chain.blocks[0] : chain.byRoot.get(toHex(root)) };
  }

  function serveHeader(id) {
    const block = id === "finalized" ? finality().block : heldBlock(id);
    if (!block) return { status: 404 };
    const { root, slot, parentRoot } = block;
    const canonical = chain.ancestry(server.head).some((ancestor) => ancestor.root === root);
    return { json: { data: { root, canonical, header: { message: { slot: `${slot}`, parent_root: parentRoot } } } } };
  }

  function heldBlock(id) {
    const { head } = server;
    if (id === "head") return head;
    const block = id.startsWith("0x")
      ? chain.byRoot.get(id)
      : chain.ancestry(head).find(({ slot }) => `${slot}` === id);
    return block && block.slot <= head.slot && block.slot >= (faults.oldestSlot ?? 0) ? block : null;
  }

  function findBlock(id) {
    const block = heldBlock(id);
    if (!block) return null;
    const refusalsLeft = lateness.get(block.root) ?? 0;
    lateness.set(block.root, refusalsLeft - 1);
    return refusalsLeft > 0 ? null : block;
  }

  function serveBlock(block, accept) {
    const { message, signature } = block.signed;
    const signed = { message, signature: block.slot === faults.badBlock ? message.body.randaoReveal : signature };
    const type = chain.config.getForkTypes(block.slot).SignedBeaconBlock;
    return encode(
      block.slot,
      accept,
      () => type.serialize(signed),
      () => type.toJson(signed),
    );
  }

  function findEnvelope(root) {
    const envelope = chain.envelopes.get(root);
    return envelope && envelope.slot <= server.head.slot && !faults.heldEnvelopes?.has(envelope.slot) ? envelope : null;
  }

  function serveEnvelope({ slot, signed, ssz: bytes }, accept) {
    return encode(
      slot,
      accept,
      () => bytes ?? ssz.gloas.SignedExecutionPayloadEnvelope.serialize(signed),
      () => ssz.gloas.SignedExecutionPayloadEnvelope.toJson(signed),
    );
  }

  function serveState(id, accept) {
    if (id !== "genesis" && id !== "finalized") return { status: 404 };
    const latest = () => (finalized === "checkpoint" ? chain.checkpointState() : chain.finalizedState(server.head));
    const state = id === "genesis" ? chain.genesis : latest();
    return encode(
      state.slot,
      accept,
      () => state.serialize(),
      () => state.type.toJson(state.toValue()),
    );
  }

  function encode(slot, accept, toSsz, toJson) {
    const version = chain.config.getForkName(slot);
    const headers = { "eth-consensus-version": version };
    if (!accept.includes("octet-stream")) return { headers, json: { version, data: toJson() } };
    return faults.jsonOnly ? { status: 406 } : { headers, ssz: toSsz() };
  }

  return server;
}
