import { RLP } from "@ethereumjs/rlp";
import { type CollationBlob, joinBlobs } from "../../../core/shards/body.ts";
import type { Random } from "../../devnet/random.ts";

const GWEI = 10n ** 9n;
const NOTES = [
  "gm from the shards",
  "Ein Blob muss keine Transaktion sein: Grüße!",
  '{"receipt": "cross-shard transfer", "to_shard": 3}',
  "<script>alert(1)</script> stays text",
];

/** Transfers, calls and now and then a note. Some shards are busier than others. The signatures are noise. */
export function makeBody(random: Random, shard: number, period: number): Uint8Array {
  const usual = 3 + random.below(24, "usual load", shard);
  const count = 1 + Math.floor(usual * (0.4 + random.fraction("load", period, shard)));
  const blobs = Array.from({ length: count }, (_, position): CollationBlob => {
    const draw = (limit: number, purpose: string) => random.below(limit, purpose, period, 1000 * shard + position);
    const noise = (length: number, purpose: string) => random.bytes(length, purpose, shard, period, position);
    if (draw(8, "is a note") === 0)
      return { data: Buffer.from(NOTES[draw(NOTES.length, "note")] ?? ""), skipEvm: true };
    const input = noise(draw(3, "is a call") === 0 ? 68 : 0, "input");
    const data = RLP.encode([
      draw(500, "nonce"),
      BigInt(1 + draw(40, "gas price")) * GWEI,
      input.length > 0 ? 90_000 : 21_000,
      random.bytes(20, "account", draw(40, "to")),
      input.length > 0 ? 0 : BigInt(1 + draw(30_000, "value")) * 10n ** 15n,
      input,
      27 + draw(2, "v"),
      Uint8Array.of(1, ...noise(31, "r")),
      Uint8Array.of(1, ...noise(31, "s")),
    ]);
    return { data, skipEvm: false };
  });
  return joinBlobs(blobs);
}
