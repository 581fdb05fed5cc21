import { asBuffer, toHex } from "../../../../core/bytes.ts";
import { describeDuration } from "../../../../core/progress.ts";
import { describeMismatch, type ExpectedNetwork } from "../../../config/network-mismatch.ts";
import type { Network } from "../../../config/networks.ts";
import { MAX_BLOCK_BYTES } from "../../../encoding/limits.ts";
import type { Finding } from "../../../finding.ts";
import { Address } from "./address.ts";
import { BeaconClient } from "./client.ts";
import { asServerFault, ServerFault } from "./fault.ts";

export interface ProbeOptions {
  /** What the flags or the index say of the chain, if anything. */
  expected?: ExpectedNetwork | null;
  /** For the whole probe. */
  timeoutMs?: number;
}

export interface BeaconApiFinding extends Finding {
  /** As the node describes it. Null if it did not, or is on another chain. */
  network: Network | null;
  /** This machine's clock against the node's. Null if the node gave nothing to compare it with. */
  clock: Finding | null;
}

const TIMEOUT_MS = 10_000;
/** A server may build the whole state before it sends a byte. */
const STATE_TIMEOUT_MS = 30_000;
/** The spec's MAXIMUM_GOSSIP_CLOCK_DISPARITY. */
const CLOCK_TOLERANCE_MS = 500;
const OLD_HEAD_MS = 600_000;
/** Every fork's state opens with genesis_time, genesis_validators_root and slot. */
const STATE_OFFSETS = { validatorsRoot: 8, slot: 40, end: 48 };
const OTHER_CHAIN_REMEDY = "give a URL on the right chain, or check --network";

/** Tries what following needs of a --beacon-api. It only reads, needs no preset, and rejects only a malformed URL. */
export async function probeBeaconApi(
  url: string,
  { expected, timeoutMs = TIMEOUT_MS }: ProbeOptions = {},
): Promise<BeaconApiFinding> {
  const address = new Address("--beacon-api", url);
  const name = `--beacon-api ${address.origin}`;
  const found: Pick<BeaconApiFinding, "network" | "clock"> = { network: null, clock: null };
  let date = Number.NaN;
  const onResponse = ({ headers }: Response) => {
    date = Date.parse(headers.get("date") ?? "");
  };
  const client = new BeaconClient({ name, address, onResponse });

  const finding = await attempt(name, timeoutMs, async (signal) => {
    const network = await client.network(signal);
    const mismatch = expected && describeMismatch(network, expected);
    if (mismatch) return { ok: false, text: `is on another chain: ${mismatch}; ${OTHER_CHAIN_REMEDY}` };
    found.network = network;

    const sentAt = Date.now();
    const head = await client.head(signal);
    const { SLOT_DURATION_MS, SECONDS_PER_SLOT } = network.config.values;
    const headAt = network.genesisTime * 1000 + head.slot * Number(SLOT_DURATION_MS ?? Number(SECONDS_PER_SLOT) * 1000);
    found.clock = compareClocks(name, { sentAt, receivedAt: Date.now(), date, headAt });

    if ((await client.syncStatus(signal))?.isSyncing) {
      return { ok: false, text: `is syncing, at slot ${head.slot}; wait for it, or give another node` };
    }
    // Nodes need not serve the genesis block.
    if (head.slot > 0 && !(await client.block(head.root, { maxBytes: MAX_BLOCK_BYTES, timeoutMs }, signal))) {
      return { ok: false, text: "does not serve its head block; check that no proxy hides /eth/v2/beacon/blocks" };
    }
    const ageMs = Date.now() - headAt;
    const age = ageMs > OLD_HEAD_MS ? `, which is ${describeDuration(ageMs / 1000)} old` : "";
    const chain = network.config.values.CONFIG_NAME ?? "a chain without a name";
    return { ok: true, text: `is on ${chain}, and serves its head block at slot ${head.slot}${age}` };
  });
  return { ...finding, ...found };
}

/** Asks a --checkpoint-sync-url for its finalized state, and hangs up after the first bytes, which tell the chain. */
export function probeCheckpointUrl(
  url: string,
  { expected, timeoutMs = STATE_TIMEOUT_MS }: ProbeOptions = {},
): Promise<Finding> {
  const address = new Address("--checkpoint-sync-url", url);
  const name = `--checkpoint-sync-url ${address.origin}`;
  const client = new BeaconClient({ name, address });

  return attempt(name, timeoutMs, async (signal) => {
    const reply = await client.state("finalized", { maxBytes: STATE_OFFSETS.end, timeoutMs, truncate: true }, signal);
    const start = reply.format === "ssz" ? asBuffer(reply.bytes) : null;
    if (start && start.length < STATE_OFFSETS.end) throw new ServerFault("invalid", "sent a reply that is no state");
    const genesis = start
      ? {
          genesisTime: Number(start.readBigUInt64LE(0)),
          genesisValidatorsRoot: toHex(start.subarray(STATE_OFFSETS.validatorsRoot, STATE_OFFSETS.slot)),
        }
      : await client.genesis(signal);
    const mismatch = expected && describeMismatch({ ...genesis, config: expected.config }, expected);
    if (mismatch) return { ok: false, text: `is on another chain: ${mismatch}; ${OTHER_CHAIN_REMEDY}` };
    if (!start)
      return { ok: true, text: "serves a finalized state, but only as JSON, in which mainnet's is too large" };
    return { ok: true, text: `serves the finalized state at slot ${start.readBigUInt64LE(STATE_OFFSETS.slot)}` };
  });
}

async function attempt(
  name: string,
  timeoutMs: number,
  probe: (deadline: AbortSignal) => Promise<Finding>,
): Promise<Finding> {
  const deadline = AbortSignal.timeout(timeoutMs);
  const { ok, text } = await probe(deadline).catch((error) => {
    const fault = deadline.aborted
      ? new ServerFault("failing", `gave no full answer within ${timeoutMs / 1000} s`)
      : asServerFault(error);
    const remedy = fault.hasRemedy ? "" : "; check the URL, and that the server runs and is well";
    return { ok: false, text: `${fault.message}${remedy}` };
  });
  return { ok, text: `${name} ${text}` };
}

/** Reports only a certain difference, allowing for the round trip and for the Date header's whole seconds. */
function compareClocks(
  name: string,
  { sentAt, receivedAt, date, headAt }: Record<"sentAt" | "receivedAt" | "date" | "headAt", number>,
): Finding | null {
  const differences = [
    [date - receivedAt, "behind that"],
    [sentAt - (date + 1000), "ahead of that"],
    [headAt - receivedAt, "behind the head block"],
  ] as const;
  for (const [ms, relation] of differences) {
    if (!(ms > CLOCK_TOLERANCE_MS)) continue;
    const difference = `at least ${(ms / 1000).toFixed(1)} s ${relation} of ${name}`;
    return { ok: false, text: `this machine's clock is ${difference}; set both machines' clocks by NTP` };
  }
  if (Number.isNaN(date)) return null;
  return { ok: true, text: `this machine's clock agrees with that of ${name}, as far as whole seconds can tell` };
}
