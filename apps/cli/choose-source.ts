import { existsSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "../../core/errors.ts";
import { resolveNetworkConfig } from "../../node/config/networks.ts";
import { parseHttpUrl } from "../../node/sources/beacon-api/client/address.ts";
import type { Start, TrustedCheckpoint } from "../../node/sources/beacon-api/settings.ts";
import type { SourceFlags } from "./flags/node.ts";
import type { SourceChoice } from "./roles/node.ts";

/** Checkpoint files are not opened here: a restart has to work after they are gone. */
export async function chooseSource(flags: SourceFlags): Promise<SourceChoice> {
  refuseUrlsAsPaths(flags);
  const config = await resolveNetworkConfig(flags);
  const urls = [...new Set(flags.beaconApi)];
  for (const url of urls) parseHttpUrl("--beacon-api", url);
  const genesis = flags.testnetDir ? join(flags.testnetDir, "genesis.ssz") : null;
  const start = chooseStart(flags, genesis);
  const wssCheckpoint = flags.wssCheckpoint ? parseCheckpoint(flags.wssCheckpoint) : null;
  const common = {
    networkName: flags.network || null,
    config,
    genesisPath: genesis && existsSync(genesis) ? genesis : null,
    start,
    stateTimeoutMs: flags.checkpointSyncUrlTimeout * 1000,
    wssCheckpoint,
  };
  const peerFlags = { "--libp2p-addresses": flags.libp2pAddresses, "--boot-nodes": flags.bootNodes };

  if (urls.length > 0) {
    const given = firstGiven(peerFlags);
    if (given)
      throw new UserError(
        `${given} and --beacon-api cannot be used together: blocks come from peers or from beacon nodes`,
      );
    return { type: "network", settings: { urls, ...common } };
  }
  if (config) {
    const { choosePeering } = await import("./choose-peering.ts");
    // Over libp2p, a --testnet-dir without genesis.ssz is no error yet: the data directory may have a state to resume
    // from.
    const usable = start.type === "genesis" && !common.genesisPath ? ({ type: "finalized" } as const) : start;
    return { type: "p2p", settings: { ...common, start: usable, ...(await choosePeering(flags)) } };
  }
  const given = firstGiven({
    "--checkpoint-sync-url": flags.checkpointSyncUrl,
    "--checkpoint-state": flags.checkpointState,
    "--wss-checkpoint": flags.wssCheckpoint,
    ...peerFlags,
  });
  if (given) throw new UserError(`${given} needs a network: pass --network NAME or --testnet-dir DIR`);
  return { type: "demo" };
}

function firstGiven(flags: Record<string, unknown>): string | undefined {
  return Object.keys(flags).find((name) => flags[name]);
}

/** A URL given for a path is an easy mistake, and a "no such file" error would print the URL with its credentials. */
function refuseUrlsAsPaths({ testnetDir, checkpointState, checkpointBlock }: SourceFlags): void {
  const paths = {
    "--testnet-dir": testnetDir,
    "--checkpoint-state": checkpointState,
    "--checkpoint-block": checkpointBlock,
  };
  for (const [flag, path] of Object.entries(paths)) {
    if (path?.includes("://")) throw new UserError(`${flag} takes a path, not a URL`);
  }
}

function chooseStart(flags: SourceFlags, genesisPath: string | null): Start {
  const { checkpointSyncUrl: url, checkpointState: statePath, checkpointBlock: blockPath } = flags;
  if (url && (statePath || blockPath)) {
    throw new UserError(
      `--checkpoint-sync-url and --checkpoint-${statePath ? "state" : "block"} cannot be used together`,
    );
  }
  if (blockPath && !statePath) throw new UserError("--checkpoint-block needs --checkpoint-state");
  if (statePath) return { type: "files", statePath, blockPath: blockPath || null };
  if (url) {
    parseHttpUrl("--checkpoint-sync-url", url);
    return { type: "url", url };
  }
  return genesisPath ? { type: "genesis", statePath: genesisPath } : { type: "finalized" };
}

function parseCheckpoint(text: string): TrustedCheckpoint {
  const [, root, epoch] = /^(?:0x)?([0-9a-f]{64}):(\d{1,9})$/.exec(text.trim().toLowerCase()) ?? [];
  if (!root) throw new UserError("--wss-checkpoint must be ROOT:EPOCH, a block root of 32 bytes in hex and a number");
  return { root: `0x${root}`, epoch: Number(epoch) };
}
