import { hash } from "node:crypto";
import type { ChainConfig } from "@lodestar/config";
import { NUMBER_OF_COLUMNS } from "@lodestar/params";
import { ssz } from "@lodestar/types";

/** `get_custody_groups`, and then `compute_columns_for_custody_group` for each. In ascending order. */
export function custodyColumns(config: ChainConfig, nodeId: bigint, groupCount: number): number[] {
  const total = config.NUMBER_OF_CUSTODY_GROUPS;
  const all = Array.from({ length: NUMBER_OF_COLUMNS }, (_, column) => column);
  if (groupCount >= total) return all;
  const groups = new Set<number>();
  for (let id = nodeId; groups.size < groupCount; id = BigInt.asUintN(256, id + 1n)) {
    groups.add(Number(hash("sha256", ssz.UintBn256.serialize(id), "buffer").readBigUInt64LE() % BigInt(total)));
  }
  return all.filter((column) => groups.has(column % total));
}
