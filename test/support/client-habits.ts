import { ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";

/** What the habits below depend on. docs/clients.md says where each was read. */
export interface HabitSettings {
  /** The client that the server passes for. */
  client?: keyof typeof BEACON_CLIENTS;
  /** Caplin and Prysm have lost the payloads before this slot. By default that is three epochs before finality. */
  prunedBefore?: number;
  /** Teku's. By default it lacks 127.0.0.1, which here takes the place of a Compose service's name. */
  hostAllowlist?: string[];
  /** Checkpointz's. */
  mode?: "light" | "full";
}

const refusal = (status, message) => ({ status, json: { code: status, message } });

function isPruned(item, { prunedBefore }, finalizedEpoch) {
  return item && item.slot < (prunedBefore ?? (finalizedEpoch() - 3) * SLOTS_PER_EPOCH);
}

/** It keeps blocks without their payloads, and asks its execution client for those. A Gloas block has none. */
function prysmBlock({ block, config, finalizedEpoch }, settings) {
  if (!isPruned(block, settings, finalizedEpoch)) return null;
  const fork = config.getForkSeq(block.slot);
  if (fork < ForkSeq.bellatrix || fork >= ForkSeq.gloas) return null;
  return refusal(400, "could not reconstruct full execution payload to create signed beacon block: nil payload body");
}

const CHECKPOINTZ_ROUTES = /^\/eth\/v\d\/(beacon\/genesis|config\/|node\/|beacon\/blocks\/|debug\/beacon\/states\/)/;

/** Each sees a request, with the block or envelope that it asks for, and gives its own answer or null for the usual. */
export const BEACON_CLIENTS = {
  caplin: ({ envelope, finalizedEpoch }, settings) =>
    isPruned(envelope, settings, finalizedEpoch) ? refusal(404, "not found") : null,

  prysm: (request, settings) =>
    isPruned(request.envelope, settings, request.finalizedEpoch)
      ? refusal(500, "could not reconstruct execution payload envelope: the block access list is pruned")
      : prysmBlock(request, settings),

  /** It serves the envelope without the access list that was signed. */
  "prysm-7.1.6": (request, settings) => {
    if (!isPruned(request.envelope, settings, request.finalizedEpoch)) return prysmBlock(request, settings);
    const { message, signature } = request.envelope.signed;
    const payload = { ...message.payload, blockAccessList: new Uint8Array() };
    return { envelope: { message: { ...message, payload }, signature } };
  },

  teku: ({ host }, { hostAllowlist = ["localhost"] }) =>
    hostAllowlist.includes("*") || hostAllowlist.includes(host) ? null : refusal(403, "Host not authorized"),

  checkpointz: ({ path, accept }, { mode = "light" }) => {
    if (path === "/checkpointz/v1/status") return { json: { data: { operating_mode: mode } } };
    if (!CHECKPOINTZ_ROUTES.test(path)) return { status: 404 };
    if (!path.includes("/debug/")) return null;
    if (!accept.includes("octet-stream")) return refusal(415, "unsupported content-type");
    return mode === "light" ? refusal(500, "not found") : null;
  },
};

/** How each execution client answers `engine_newPayloadV5` for an access list that it cannot decode. */
export const ENGINE_CLIENTS = {
  besu: { error: { code: -32602, message: "Invalid block access list params (missing or invalid)" } },
  "nimbus-eth1": { error: { code: -32602, message: "newPayloadV5: Failed to decode BAL in payload" } },
  reth: { result: { status: "INVALID", latestValidHash: null, validationError: "undecodable block access list" } },
};
