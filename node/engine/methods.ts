import type { Fork } from "../../core/chain/chain-spec.ts";

type Methods = Record<"newPayload" | "forkchoiceUpdated", string>;

/** The Engine API method versions for each fork. No Lodestar import here, as `doctor` runs without a preset. */
export const ENGINE_METHODS = {
  bellatrix: { newPayload: "engine_newPayloadV1", forkchoiceUpdated: "engine_forkchoiceUpdatedV1" },
  capella: { newPayload: "engine_newPayloadV2", forkchoiceUpdated: "engine_forkchoiceUpdatedV2" },
  deneb: { newPayload: "engine_newPayloadV3", forkchoiceUpdated: "engine_forkchoiceUpdatedV3" },
  electra: { newPayload: "engine_newPayloadV4", forkchoiceUpdated: "engine_forkchoiceUpdatedV3" },
  fulu: { newPayload: "engine_newPayloadV4", forkchoiceUpdated: "engine_forkchoiceUpdatedV3" },
  gloas: { newPayload: "engine_newPayloadV5", forkchoiceUpdated: "engine_forkchoiceUpdatedV4" },
} as const satisfies Record<Exclude<Fork, "phase0" | "altair">, Methods>;
