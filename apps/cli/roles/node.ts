import { activatePreset } from "../../../core/chain/preset.ts";
import { UserError } from "../../../core/errors.ts";
import { specOf } from "../../../core/index/view.ts";
import { clearNotices } from "../../../core/notices.ts";
import { IndexAccess } from "../../../node/feed/index-access.ts";
import type { NodeOptions } from "../../../node/run-node.ts";
import { Pool } from "../../../node/sources/beacon-api/client/pool.ts";
import type { FollowDependencies } from "../../../node/sources/beacon-api/identify.ts";
import { type FollowSettings, ScheduleChanged } from "../../../node/sources/beacon-api/settings.ts";
import { findImportConfig } from "../../../node/sources/files/import-config.ts";
import type { ImportLayout } from "../../../node/sources/files/import-layout.ts";
import type { P2pSettings } from "../../../node/sources/p2p/settings.ts";
import type { Source } from "../../../node/sources/source.ts";
import type { RoleContext } from "./context.ts";
import { connectRole } from "./dependencies.ts";

export type SourceChoice =
  | { type: "demo" }
  | { type: "files"; layout: ImportLayout }
  | { type: "network"; settings: FollowSettings }
  | { type: "p2p"; settings: P2pSettings };

export interface NodeSettings extends NodeOptions {
  source: SourceChoice;
}

export async function run(settings: NodeSettings, context: RoleContext): Promise<void> {
  const { log, signal } = context;
  const index = new IndexAccess(connectRole(settings.databaseUrl, 3, context).db);
  // It outlives a change of the fork schedule, so that the source opens again with the schedule that ended it.
  const pool = new Pool({ urls: settings.source.type === "network" ? settings.source.settings.urls : [] }, { log });
  for (;;) {
    const source = await openSource(settings, { index, pool, log, signal, onServable: context.ready });
    const { runNode } = await import("../../../node/run-node.ts");
    try {
      return await runNode(source, settings, { index, log, signal, onRegistered: context.ready });
    } catch (error) {
      if (!(error instanceof ScheduleChanged)) throw error;
      log.info(error.message);
      clearNotices();
    }
  }
}

/** Each source knows its preset, which has to be chosen before any of the node's code is loaded. */
async function openSource(
  { source, dataDir, indexLocation }: NodeSettings,
  dependencies: FollowDependencies,
): Promise<Source> {
  const { index, pool, log, signal } = dependencies;
  switch (source.type) {
    case "network":
    case "p2p": {
      const chain = await index.chain();
      if (chain?.demo) throw new UserError(`${indexLocation} was made for another chain: it holds the demo`);
      const preset = source.settings.config?.preset ?? (chain && specOf(chain).constants.PRESET_BASE);
      await activatePreset(preset ?? (await pool.waitForNetwork(signal)).config.preset);
      if (source.type === "p2p") {
        const { openP2p } = await import("../../../node/sources/p2p/open.ts");
        return openP2p({ ...source.settings, dataDir, indexLocation }, { index, log, signal });
      }
      const { openBeaconApi } = await import("../../../node/sources/beacon-api/open.ts");
      return openBeaconApi({ ...source.settings, indexLocation }, dependencies);
    }
    case "files": {
      const config = await findImportConfig(source.layout, index);
      await activatePreset(config.preset);
      return (await import("../../../node/sources/files/import-files.ts")).openImport(config, source.layout, index);
    }
    case "demo": {
      const chain = await index.chain();
      if (chain && !chain.demo) {
        throw new UserError(
          `${indexLocation} was made for another chain: it holds ${specOf(chain).constants.CONFIG_NAME}, not the demo; browse it with \`slotwatch serve\``,
        );
      }
      await activatePreset("minimal");
      return (await import("../../../node/sources/demo.ts")).openDemo(chain && Number(chain.genesisTime));
    }
  }
}
