import { createChainForkConfig } from "@lodestar/config";
import { toChainConfig } from "../../config/chain-config.ts";
import type { RawConfig } from "../../config/raw-config.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import { blockRetentionEpochs } from "../../store/serving-store.ts";
import type { Source } from "../source.ts";
import { importFiles, sortedBySlot } from "./block-files.ts";
import { openFolderState } from "./chain-folder.ts";
import { EnvelopeFiles } from "./envelope-files.ts";
import { openEraFiles } from "./era-files.ts";
import type { ImportLayout } from "./import-layout.ts";

/**
 * What `import` runs: era files or a folder's starting state, and then any single block files.
 * Its clock is the latest block's slot, so no block is timely and none is early.
 */
export async function openImport(raw: RawConfig, layout: ImportLayout, index: IndexAccess): Promise<Source> {
  const config = createChainForkConfig(toChainConfig(raw));
  const files = {
    files: await sortedBySlot(config, layout),
    envelopes: await EnvelopeFiles.open(config, layout.envelopes),
  };
  const start = await (layout.statePath
    ? openFolderState(config, layout.statePath, files, index)
    : openEraFiles(config, layout.eras, index));
  return {
    ...start,
    // A node that is started on this data directory later can then serve the chain.
    servedEpochs: blockRetentionEpochs(config),
    async run(node, signal) {
      try {
        await start.run(node, signal);
        await importFiles(node, files, signal);
      } finally {
        // The blocks before a bad one are good, and are indexed whole before the fault is reported.
        if (!signal.aborted) await node.flush();
      }
      const head = node.chain.head();
      node.log.info(`imported up to slot ${head.slot}, block ${head.root}; epoch ${head.finalizedEpoch} is finalized`);
    },
  };
}
