import { toHex } from "../../../../../core/bytes.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { PointId } from "../../../shared/ids.ts";
import { resolveBlock } from "../../api/common/points.ts";
import { markPointFinal } from "../../db/finality.ts";
import { flagsOfBlock } from "./finality.ts";

/** For a block known only from a state's `latest_block_header`, as the standard allows no null. Genesis has it too. */
const NO_SIGNATURE = new Uint8Array(96);

export async function blockHeader(view: IndexView, id: PointId) {
  const block = await resolveBlock(view, id);
  markPointFinal(view, id, block.slot);
  const message = {
    slot: String(block.slot),
    proposer_index: String(block.proposer),
    parent_root: toHex(block.parentRoot),
    state_root: toHex(block.stateRoot),
    body_root: toHex(block.bodyRoot),
  };
  return {
    ...(await flagsOfBlock(view, block)),
    data: {
      root: toHex(block.root),
      canonical: block.status === "canonical",
      header: { message, signature: toHex(block.signature ?? NO_SIGNATURE) },
    },
  };
}
