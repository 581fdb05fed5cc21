import { setTimeout as sleep } from "node:timers/promises";
import type { ChainForkConfig } from "@lodestar/config";
import type { Hex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import { describeError, UserError } from "../../../core/errors.ts";
import type { BlockInput } from "../../encoding/block.ts";
import { readStateFile } from "../../encoding/files.ts";
import { ArchiveFault } from "../../history/archive.ts";
import type { Archive, BlockCheck, EnvelopeCheck } from "../source.ts";
import { checkpointProvider } from "../starting-state.ts";
import type { BeaconClient } from "./client/client.ts";
import { downloadBlock, downloadEnvelope, downloadState } from "./client/download.ts";
import { asServerFault, ServerFault } from "./client/fault.ts";
import { blameForEnvelope } from "./client/lost-envelopes.ts";
import type { Pool } from "./client/pool.ts";
import type { Upstream } from "./client/upstream.ts";
import type { FollowSettings } from "./settings.ts";

export interface ArchiveDependencies {
  pool: Pool;
  synced: Promise<void>;
  /** The head has blocks to fetch, and needs the nodes for itself. */
  isHeadBehind(): boolean;
}

/** Faults met here do not count against a node: one that has trouble with old blocks may follow the head well. */
export function openArchive(
  { config, genesisPath, start, stateTimeoutMs }: Omit<FollowSettings, "config"> & { config: ChainForkConfig },
  { pool, synced, isHeadBehind }: ArchiveDependencies,
): Archive {
  const slotMs = config.SLOT_DURATION_MS;

  async function takeTurn({ quota }: Upstream, signal: AbortSignal): Promise<void> {
    const giveWay = () => {
      if (isHeadBehind()) throw new ArchiveFault("the head is behind, and comes first", { isYielding: true });
      if (!quota.isReserved(slotMs)) return;
      throw new ArchiveFault("the rest of the beacon node's rate limit is left to the head", { isYielding: true });
    };
    giveWay();
    const waitMs = quota.book(slotMs);
    if (waitMs > 0) await sleep(waitMs, undefined, { signal }).then(giveWay);
  }

  /** Null if all of them say that they have none. */
  async function askInTurn<T>(
    ask: (upstream: Upstream) => Promise<T | null>,
    signal: AbortSignal,
    { oneDenialIsEnough } = { oneDenialIsEnough: false },
  ): Promise<T | null> {
    const upstreams = pool.ranked();
    if (upstreams.length === 0) throw new ArchiveFault("no beacon node can be used", { isYielding: true });
    const faults: ArchiveFault[] = [];
    for (const upstream of upstreams) {
      try {
        await takeTurn(upstream, signal);
        const answer = await ask(upstream);
        if (answer) return answer;
      } catch (error) {
        faults.push(error instanceof ArchiveFault ? error : blame(upstream.client, error));
      }
    }
    const fault = faults.find(({ isYielding }) => !isYielding) ?? faults[0];
    if (fault && !(oneDenialIsEnough && faults.length < upstreams.length)) throw fault;
    return null;
  }

  function block(id: Hex | Slot, check: BlockCheck, signal: AbortSignal): Promise<BlockInput | null> {
    const ask = async ({ client }: Upstream) =>
      checked(await downloadBlock(client, config, id, signal), check, (_, reason) => {
        return new ServerFault("invalid", `served a bad copy of a block: ${reason}`);
      });
    // A slot may have been missed, and one node that is down must not leave that in doubt for ever.
    return askInTurn(ask, signal, { oneDenialIsEnough: typeof id === "number" });
  }

  async function envelope({ client, lostEnvelopes }: Upstream, root: Hex, check: EnvelopeCheck, signal: AbortSignal) {
    try {
      const found = checked(await downloadEnvelope(client, config, root, signal), check, blameForEnvelope);
      lostEnvelopes.noteAnswer();
      return found;
    } catch (error) {
      if (lostEnvelopes.isLoss(asServerFault(error))) return null;
      throw error;
    }
  }

  async function genesisState(signal: AbortSignal): Promise<Uint8Array> {
    if (genesisPath) return readStateFile(genesisPath, (ssz) => ssz);
    const ask = (client: BeaconClient) =>
      downloadState(client, config, { id: "genesis", timeoutMs: stateTimeoutMs }, signal).catch((error) =>
        asServerFault(error).isAbsence ? null : Promise.reject(blame(client, error)),
      );
    const [own] = await Promise.allSettled([askInTurn(({ client }) => ask(client), signal)]);
    const state =
      (own.status === "fulfilled" && own.value) || (start.type === "url" && (await ask(checkpointProvider(start.url))));
    if (state) return state;
    if (own.status === "rejected") throw own.reason;
    throw new UserError("no --beacon-api serves the genesis state; pass a --testnet-dir that has genesis.ssz");
  }

  return {
    synced,
    blockByRoot: block,
    blockAtSlot: block,
    envelopeByRoot: (root, check, signal) => askInTurn((upstream) => envelope(upstream, root, check, signal), signal),
    genesisState,
    async isOrphan(root, signal) {
      const header = await pool.ranked()[0]?.client.header(root, signal).catch(asServerFault);
      return !(header instanceof ServerFault) && header?.canonical === false;
    },
  };
}

function blame({ name }: BeaconClient, error: unknown): ArchiveFault {
  const { summary, message } = asServerFault(error);
  return new ArchiveFault(`the beacon node ${summary}`, { message: `${name} ${message}` });
}

function checked<T>(found: T | null, check: (found: T) => void, toFault: (found: T, reason: string) => ServerFault) {
  if (!found) return null;
  try {
    check(found);
    return found;
  } catch (error) {
    throw toFault(found, describeError(error));
  }
}
