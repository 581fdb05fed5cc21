import type { ChainForkConfig } from "@lodestar/config";
import type { Hex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import { describeError, UserError } from "../../../core/errors.ts";
import type { BeaconClient } from "../../beacon-api/client.ts";
import { downloadBlock, downloadEnvelope, downloadState } from "../../beacon-api/download.ts";
import { asServerFault, ServerFault } from "../../beacon-api/fault.ts";
import type { Pool } from "../../beacon-api/pool.ts";
import { readStateFile } from "../../encoding/files.ts";
import type { Archive, BlockCheck } from "../source.ts";
import { checkpointProvider } from "../starting-state.ts";
import type { FollowSettings } from "./settings.ts";

/** Faults met here do not count against a node: one that has trouble with old blocks may follow the head well. */
export function openArchive(
  { config, genesisPath, start, stateTimeoutMs }: Omit<FollowSettings, "config"> & { config: ChainForkConfig },
  { pool, synced }: { pool: Pool; synced: Promise<void> },
): Archive {
  const nodes = () => pool.ranked().map(({ client }) => client);
  const providers = start.type === "url" ? [checkpointProvider(start.url)] : [];
  const block = (id: Hex | Slot, check: BlockCheck, signal: AbortSignal) => {
    const ask = (client: BeaconClient) => checked(downloadBlock(client, config, id, signal), check, "a block");
    // A slot may have been missed, and one node that is down must not leave that in doubt for ever.
    return askInTurn(nodes(), ask, { oneDenialIsEnough: typeof id === "number" });
  };
  return {
    synced,
    blockByRoot: block,
    blockAtSlot: block,
    envelopeByRoot: (root, check, signal) =>
      askInTurn(nodes(), (client) =>
        checked(downloadEnvelope(client, config, root, signal).catch(unlessRefused), check, "an envelope"),
      ),
    async genesisState(signal) {
      if (genesisPath) return readStateFile(genesisPath, (ssz) => ssz);
      const state = await askInTurn([...nodes(), ...providers], (client) =>
        downloadState(client, config, { id: "genesis", timeoutMs: stateTimeoutMs }, signal).catch(unlessRefused),
      );
      if (state) return state;
      throw new UserError("no --beacon-api serves the genesis state; pass a --testnet-dir that has genesis.ssz");
    },
  };
}

function unlessRefused(error: unknown): null {
  if (asServerFault(error).isRefusal) return null;
  throw error;
}

async function checked<T>(download: Promise<T | null>, check: (found: T) => void, what: string): Promise<T | null> {
  const found = await download;
  try {
    if (found) check(found);
  } catch (error) {
    throw new ServerFault("invalid", `served a bad copy of ${what}: ${describeError(error)}`);
  }
  return found;
}

/** Null if all of them say that they have none. */
async function askInTurn<T>(
  clients: readonly BeaconClient[],
  ask: (client: BeaconClient) => Promise<T | null>,
  { oneDenialIsEnough } = { oneDenialIsEnough: false },
): Promise<T | null> {
  let denied = false;
  let problem = clients.length === 0 ? "no beacon node answers" : null;
  for (const client of clients) {
    try {
      const answer = await ask(client);
      if (answer) return answer;
      denied = true;
    } catch (error) {
      problem = `${client.name} ${asServerFault(error).message}`;
    }
  }
  if (problem && !(denied && oneDenialIsEnough)) throw new Error(problem);
  return null;
}
