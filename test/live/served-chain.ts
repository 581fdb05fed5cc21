import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createChainForkConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { processSlots, stateTransition } from "@lodestar/state-transition";
import { toHex } from "../../core/bytes.ts";
import { toChainConfig, toSpecJson } from "../../node/config/chain-config.ts";
import { decodeState } from "../../node/consensus/load-state.ts";
import { genesisBlock } from "../../node/encoding/block.ts";
import { readBlockFile, readEnvelopeFile, readStateFile } from "../../node/encoding/files.ts";
import { readImportLayout } from "../../node/sources/files/import-layout.ts";

const UNVERIFIED = { verifyProposer: false, verifySignatures: false, verifyStateRoot: false };
const loaded = new Map();

/** A chain folder that starts at genesis, as a beacon node would hold it. Each folder is read once. */
export function loadServedChain(directory) {
  if (!loaded.has(directory)) loaded.set(directory, load(directory));
  return loaded.get(directory);
}

async function load(directory) {
  const layout = await readImportLayout([directory]);
  const config = createChainForkConfig(toChainConfig(layout.config));
  const genesis = await readStateFile(layout.statePath, (ssz) => decodeState(config, ssz));

  /** By slot, and within a slot the orphan first. */
  const blocks = [genesisBlock(genesis)];
  for (const path of [...layout.orphans, ...layout.blocks]) blocks.push(await readBlockFile(config, path));
  blocks.sort((a, b) => a.slot - b.slot);
  const byRoot = new Map(blocks.map((block) => [block.root, block]));
  const envelopes = new Map();
  for (const path of layout.envelopes) {
    const envelope = await readEnvelopeFile(config, path);
    envelopes.set(envelope.root, envelope);
  }
  const states = new Map([[blocks[0].root, genesis]]);

  /** The branch that ends in `tip`, newest first. */
  function* ancestry(tip) {
    for (let block = tip; block; block = byRoot.get(block.parentRoot)) yield block;
  }

  function stateAfter(tip) {
    for (const { root, parentRoot, signed } of [...ancestry(tip)].reverse()) {
      if (!states.has(root)) states.set(root, stateTransition(states.get(parentRoot), signed, UNVERIFIED));
    }
    return states.get(tip.root);
  }

  /** Advanced to its epoch's first slot, as most clients serve it. */
  function finalizedState(head) {
    const { epoch, root } = stateAfter(head).finalizedCheckpoint;
    return epoch === 0 ? genesis : processSlots(stateAfter(byRoot.get(toHex(root))), epoch * SLOTS_PER_EPOCH);
  }

  function checkpointState() {
    const path = join(directory, "checkpoint", "state.ssz");
    if (!existsSync(path)) throw new Error(`${directory} has no checkpoint`);
    return decodeState(config, readFileSync(path));
  }

  const spec = toSpecJson(config);
  return { config, spec, genesis, blocks, byRoot, envelopes, ancestry, stateAfter, finalizedState, checkpointState };
}
