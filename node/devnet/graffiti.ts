import type { Bytes32, Slot, ValidatorIndex } from "@lodestar/types";
import type { Context } from "./context.ts";
import { ownerOf } from "./credentials.ts";

const GRAFFITI_BYTES = 32;
const TEXTS = ["Lighthouse", "Prysm", "Teku", "Nimbus", "Lodestar", "Grandine", "solo staker 🦉", "gm, 世界", ""];

/** A `variant` above 0 is appended as " #n", to give a block another root without changing what it does. */
export function graffiti(context: Context, slot: Slot, proposer: ValidatorIndex, variant: number): Bytes32 {
  const { random, scenario } = context;
  const usual = Buffer.from(TEXTS[random.below(TEXTS.length, "graffiti", ownerOf(proposer))] ?? "");
  const text = scenario.graffiti.find((entry) => entry.slot === slot)?.bytes ?? usual;
  const suffix = Buffer.from(variant > 0 ? ` #${variant}` : "");
  const padded = new Uint8Array(GRAFFITI_BYTES);
  padded.set(Buffer.concat([text.subarray(0, GRAFFITI_BYTES - suffix.length), suffix]));
  return padded;
}
