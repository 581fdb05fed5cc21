import type { ManagerSettings } from "../../../core/shards/manager.ts";

export const DEMO_MANAGER: ManagerSettings = {
  demo: true,
  address: "0x00000000000000000000000000000000de302018",
  firstBlock: 0,
  shardCount: 12,
  periodLength: 5,
  committeeSize: 6,
  quorum: 4,
  notaryLockup: 8,
};
