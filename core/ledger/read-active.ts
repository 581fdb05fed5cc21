import { LRUCache } from "lru-cache";
import { toHex } from "../bytes.ts";
import type { Row } from "../db/client.ts";
import type { IndexView } from "../index/view.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import { ALL_VALIDATORS } from "./validator-set.ts";
import { CHUNK_SIZE, VoteFlag } from "./vote-chunk.ts";

/** An epoch's list takes 4 MB on mainnet. The newest epochs are the most requested, and the slowest to read. */
const recent = new LRUCache<string, Promise<Int32Array>>({ max: 4 });

/** An epoch's active validators, ascending: the list that its committees are shuffled from. Null if it is not known. */
export async function readActiveValidators(view: IndexView, epoch: Row.Epoch): Promise<Int32Array | null> {
  const key = `${view.chain.indexId} ${toHex(epoch.shufflingSeed)}`;
  // Requests that arrive during a read wait for it.
  const reading = recent.get(key) ?? fromVotes(view, epoch).then((active) => active ?? fromRegistry(view, epoch));
  recent.set(key, reading);
  let active: Int32Array | undefined;
  try {
    active = await reading;
  } finally {
    if (active?.length !== epoch.activeValidators) recent.delete(key);
  }
  // A branch that parted long ago may have activated others than the canonical chain did.
  return active.length === epoch.activeValidators ? active : null;
}

async function fromVotes(view: IndexView, { epoch, activeValidators }: Row.Epoch): Promise<Int32Array | null> {
  const active = new Int32Array(activeValidators);
  let count = 0;
  for await (const { chunk, votes } of readVoteChunks(view, ALL_VALIDATORS, {
    fromEpoch: epoch + 1,
    toEpoch: epoch + 1,
  })) {
    for (let row = 0; row < votes.length; row++) {
      if (votes.vote(row).flags & VoteFlag.active) active[count++] = chunk * CHUNK_SIZE + row;
    }
  }
  return count === activeValidators ? active : null;
}

/** For the latest two epochs, which have no vote chunks yet. It scans the whole validator registry. */
async function fromRegistry({ db }: IndexView, { epoch }: Row.Epoch): Promise<Int32Array> {
  const [row] = await db.$queryRaw<{ packed: string | null }[]>`
    SELECT encode(string_agg(int4send(index), ''), 'base64') AS packed FROM validators
    WHERE activation_epoch <= ${epoch} AND (exit_epoch IS NULL OR exit_epoch > ${epoch})`;
  const packed = Buffer.from(row?.packed ?? "", "base64");
  return new Int32Array(packed.length / 4).map((_, position) => packed.readInt32BE(4 * position)).sort();
}
