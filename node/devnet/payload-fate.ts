import { ForkSeq } from "@lodestar/params";
import type { Slot } from "@lodestar/types";
import type { Context } from "./context.ts";
import { countOccurrences } from "./scenario.ts";

/** Only a `timely` payload is built on. Before Gloas every payload is. */
export function payloadFate({ config, random, scenario }: Context, slot: Slot): "timely" | "late" | "withheld" {
  if (config.getForkSeq(slot) < ForkSeq.gloas) return "timely";
  const { withheldPayloads, latePayloads, operations } = scenario;
  if (withheldPayloads.slots.includes(slot)) return "withheld";
  if (latePayloads.some((schedule) => countOccurrences(schedule, slot, slot) > 0)) return "late";
  // The slot before may have been missed, and its requests left to this payload.
  const isSpared = operations.some((operation) => countOccurrences(operation, slot - 1, slot) > 0);
  return !isSpared && random.fraction("withheld", slot) < withheldPayloads.rate ? "withheld" : "timely";
}
