import type { ChainForkConfig } from "@lodestar/config";
import type { Hex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import { UserError } from "../../../core/errors.ts";
import type { BeaconClient } from "../../beacon-api/client.ts";
import { downloadBlock, downloadState } from "../../beacon-api/download.ts";
import { asServerFault } from "../../beacon-api/fault.ts";
import type { Pool } from "../../beacon-api/pool.ts";
import { readStateFile } from "../../encoding/files.ts";
import type { Archive } from "../source.ts";
import { checkpointProvider } from "../starting-state.ts";
import type { FollowSettings } from "./settings.ts";

/** Faults met here do not count against a node: one that has trouble with old blocks may follow the head well. */
export function openArchive(
  { config, genesisPath, start, stateTimeoutMs }: Omit<FollowSettings, "config"> & { config: ChainForkConfig },
  { pool, synced }: { pool: Pool; synced: Promise<void> },
): Archive {
  const nodes = () => pool.ranked().map(({ client }) => client);
  const providers = start.type === "url" ? [checkpointProvider(start.url)] : [];
  const block = (id: Hex | Slot, signal: AbortSignal) =>
    askInTurn(nodes(), (client) => downloadBlock(client, config, id, signal));
  return {
    synced,
    blockByRoot: block,
    blockAtSlot: block,
    async genesisState(signal) {
      if (genesisPath) return readStateFile(genesisPath, (ssz) => ssz);
      const state = await askInTurn([...nodes(), ...providers], (client) =>
        downloadState(client, config, { id: "genesis", timeoutMs: stateTimeoutMs }, signal).catch((error) =>
          asServerFault(error).isRefusal ? null : Promise.reject(error),
        ),
      );
      if (state) return state;
      throw new UserError("no --beacon-api serves the genesis state; pass a --testnet-dir that has genesis.ssz");
    },
  };
}

/** Null only if all of them say that they have none. */
async function askInTurn<T>(
  clients: readonly BeaconClient[],
  ask: (client: BeaconClient) => Promise<T | null>,
): Promise<T | null> {
  let problem = clients.length === 0 ? "no beacon node answers" : null;
  for (const client of clients) {
    try {
      const answer = await ask(client);
      if (answer) return answer;
    } catch (error) {
      problem = `${client.name} ${asServerFault(error).message}`;
    }
  }
  if (problem) throw new Error(problem);
  return null;
}
