import { join } from "node:path";
import { toHex } from "../../../core/bytes.ts";
import { activatePreset } from "../../../core/chain/preset.ts";
import { describeMismatch, type ExpectedNetwork } from "../../../node/config/network-mismatch.ts";
import { networkByValidatorsRoot } from "../../../node/config/networks.ts";
import { probeCheckpointUrl } from "../../../node/sources/beacon-api/client/probe.ts";
import type { FollowSettings } from "../../../node/sources/beacon-api/settings.ts";
import type { P2pSettings } from "../../../node/sources/p2p/settings.ts";
import { DamagedFileError } from "../../../node/store/damaged-file.ts";
import { type Manifest, readManifest } from "../../../node/store/manifest.ts";
import type { IndexedChain } from "./database.ts";
import { broken, good, type Outcome, unknown } from "./line.ts";

export type NetworkSettings = FollowSettings | P2pSettings;

/** The network that the flags name. The preset is activated first, as decoding a genesis state loads Lodestar. */
export async function readFlaggedNetwork(settings: NetworkSettings): Promise<ExpectedNetwork | null> {
  if (!settings.config) return null;
  await activatePreset(settings.config.preset);
  return (await import("../../../node/sources/expected-network.ts")).flaggedNetwork(settings);
}

/** `wanted` is "demo", or the chain that the flags name, if they name one. */
export function examineIndexedChain(chain: IndexedChain | null, wanted: ExpectedNetwork | "demo" | null): Outcome {
  if (!chain) return good("it holds no chain yet");
  const name = chain.demo ? "the demo" : (chain.config.values.CONFIG_NAME ?? "a chain without a name");
  const holds = `it holds ${name}${chain.headSlot === null ? "" : `, up to slot ${chain.headSlot}`}`;
  const remedy = "use another --data-dir or --database-url";
  if (wanted === "demo") {
    return chain.demo
      ? good(holds)
      : broken(`${holds}, and the flags ask for the demo; name its network, or ${remedy}`);
  }
  const mismatch = chain.demo ? "the flags ask for a network" : wanted && describeMismatch(chain, wanted);
  return mismatch ? broken(`${holds}, which is another chain: ${mismatch}; ${remedy}`) : good(holds);
}

export interface StartContext {
  dataDir: string;
  /** Null if the index is empty, and absent if it could not be read. */
  chain: IndexedChain | null | undefined;
  expected: ExpectedNetwork | null;
  liveUrls: readonly string[];
}

/** Whether the node can get the state that it starts from. `settings` is null for the demo, which makes its own. */
export async function examineStart(settings: NetworkSettings | null, context: StartContext): Promise<Outcome[]> {
  const { dataDir, chain } = context;
  let manifest: Manifest | null;
  try {
    manifest = readManifest(join(dataDir, "node"));
  } catch (error) {
    if (!(error instanceof DamagedFileError)) throw error;
    return [broken(`${error.message}; a start goes on from another final state if it finds one, or else restore it`)];
  }
  if (manifest && chain !== undefined && manifest.indexId !== chain?.indexId) {
    const remedy = "pass the same --database-url as before, or another --data-dir";
    return [broken(`--data-dir ${dataDir} was made for another database; ${remedy}`)];
  }
  if (manifest) return [good(`the node goes on from its files in ${dataDir}, and needs no checkpoint`)];
  if (!settings) return [];
  const outcome = await examineStartingState(settings, context);
  if (outcome.ok !== false || chain?.headSlot == null) return [outcome];
  return [unknown(`a recent index has a state to go on from; if this one has not: ${outcome.text}`)];
}

async function examineStartingState(settings: NetworkSettings, { expected, liveUrls }: StartContext): Promise<Outcome> {
  const { start } = settings;
  if (start.type === "url") return probeCheckpointUrl(start.url, { expected });
  if (start.type !== "finalized") return examineFiles(settings, start, expected);
  const remedy = "pass --checkpoint-sync-url URL, or --checkpoint-state FILE";
  if (!("urls" in settings)) return broken(`peers have no state for an empty data directory to start from; ${remedy}`);

  const findings = await Promise.all(liveUrls.map((url) => probeCheckpointUrl(url, { expected })));
  const served = findings.find(({ ok }) => ok);
  if (served) return good(served.text.replace("--checkpoint-sync-url", "--beacon-api"));
  return broken(`no --beacon-api serves a finalized state to start from; mend one, or ${remedy}`);
}

async function examineFiles(
  settings: NetworkSettings,
  { statePath, blockPath }: { statePath: string; blockPath?: string | null },
  expected: ExpectedNetwork | null,
): Promise<Outcome> {
  if (!expected) return unknown(`${statePath} was not read, as nothing has told which chain it should be of`);
  await activatePreset(expected.config.preset);
  const [{ createChainForkConfig }, { toChainConfig }, files, { identityOfState }, { decodeState }] = await Promise.all(
    [
      import("@lodestar/config"),
      import("../../../node/config/chain-config.ts"),
      import("../../../node/encoding/files.ts"),
      import("../../../node/encoding/state.ts"),
      import("../../../node/consensus/load-state.ts"),
    ],
  );
  const config = toChainConfig(expected.config);
  const { genesisTime, root, slot } = await files.readStateFile(statePath, (ssz) => {
    const { genesisTime, genesisValidatorsRoot } = identityOfState(config, ssz);
    return { genesisTime, root: toHex(genesisValidatorsRoot), slot: decodeState(config, ssz).slot };
  });
  const mismatch = describeMismatch({ config: expected.config, genesisTime, genesisValidatorsRoot: root }, expected);
  if (mismatch) return broken(`${statePath} is of another chain: ${mismatch}; pass a state of this one`);
  if (slot === 0 && "listen" in settings && !settings.allowGenesisSync && networkByValidatorsRoot(root)) {
    return broken("syncing a public network from genesis is insecure; pass --checkpoint-sync-url URL");
  }
  const block = blockPath ? await files.readBlockFile(createChainForkConfig(config), blockPath) : null;
  return good(`${statePath} is a state at slot ${slot}${block ? `, and ${blockPath} a block at ${block.slot}` : ""}`);
}
