import { asBuffer, toHex } from "../../../../../core/bytes.ts";
import type { Client } from "../../../../../core/chain/clients.ts";
import type { Epoch } from "../../../../../core/chain/units.ts";
import { validatorStatus } from "../../../../../core/chain/validator-status.ts";
import type { Row } from "../../../../../core/db/client.ts";

/** Fields are in beacon.watch's order. Slots and epochs are strings there, and all other integers numbers. */

/** In Latin-1, the bytes of what may be one character of UTF-8. */
const ENCODED_CHARACTER = /[^\x80-\xff]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

const decode = (latin1: string) => Buffer.from(latin1, "latin1").toString();

/** Characters of Unicode's category C are dropped first, and then invalid UTF-8 becomes U+FFFD. */
export function graffitiText(graffiti: Uint8Array | null): string {
  const bytes = graffiti ? asBuffer(graffiti).toString("latin1") : "";
  return decode(bytes.replace(ENCODED_CHARACTER, (character) => (/\p{C}/u.test(decode(character)) ? "" : character)));
}

export function describeProposer({ slot, proposer, graffiti }: Pick<Row.Block, "slot" | "proposer" | "graffiti">) {
  return { slot: String(slot), proposer_index: proposer, graffiti: graffitiText(graffiti) };
}

export function describeValidator(validator: Row.Validator, epoch: Epoch) {
  return {
    index: validator.index,
    public_key: toHex(validator.pubkey),
    status: validatorStatus(validator, epoch),
    activation_epoch: validator.activationEpoch,
    exit_epoch: validator.exitEpoch,
  };
}

export const CLIENT_LABELS = ["Lighthouse", "Lodestar", "Nimbus", "Prysm", "Teku", "Unknown"] as const;
export type ClientLabel = (typeof CLIENT_LABELS)[number];

/** beacon.watch has six labels, so any other consensus client is Unknown. */
export function labelOf(client: Client | null): ClientLabel {
  return CLIENT_LABELS.find((label) => label.toLowerCase() === client) ?? "Unknown";
}

export function tally<Key>(keys: readonly Key[]): Map<Key, number> {
  const counts = new Map<Key, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}
