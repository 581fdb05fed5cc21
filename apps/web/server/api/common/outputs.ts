import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { SlotRange } from "../../../../../core/chain/units.ts";
import type { Prisma } from "../../../../../core/db/client.ts";

export const integer = z.int().min(0);

export const gwei = z
  .string()
  .regex(/^-?\d+$/)
  .meta({ id: "Gwei", description: "A signed amount of gwei, in decimal." });

export const bigInteger = z
  .string()
  .regex(/^\d+$/)
  .meta({ id: "BigInteger", description: "A number that can exceed 2^53, in decimal." });

export const hex = z
  .string()
  .regex(/^0x[0-9a-f]*$/)
  .meta({ id: "Hex", description: "Bytes, in lower-case hex." });

export const time = z.iso.datetime();

export const slotRange = z.object({ first_slot: integer, last_slot: integer });

export function describeSlotRange({ firstSlot, lastSlot }: SlotRange): z.infer<typeof slotRange> {
  return { first_slot: firstSlot, last_slot: lastSlot };
}

export function hexOrNull(bytes: Uint8Array | null): string | null {
  return bytes && toHex(bytes);
}

/** `toString` would switch to an exponent from 10^21 on. */
export function digitsOrNull(value: Prisma.Decimal | null): string | null {
  return value?.toFixed() ?? null;
}
