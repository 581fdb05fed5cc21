import { createChainForkConfig } from "@lodestar/config";
import fc from "fast-check";
import { Compressor, compressSync } from "snappy";
import { expect, test } from "vitest";
import { demoOptions } from "../devnet/demo.ts";
import { blockBytes, blockRoot, DEMO_FULU_SLOTS, generate } from "../devnet/test-support.ts";
import { decodeBlockJson, decodeBlockSsz } from "./block.ts";
import { decompressSnappy } from "./snappy.ts";

const options = demoOptions(0);
const config = createChainForkConfig(options.config);
const { blocks } = generate(options, DEMO_FULU_SLOTS);
const sample = blockBytes(blocks.at(-1));

async function framed(bytes) {
  const compressor = new Compressor();
  return Buffer.concat([compressor.update(bytes), await compressor.finish()]);
}

test("in every fork, SSZ and JSON with or without its wrapper give the same block", () => {
  for (const produced of blocks) {
    const json = JSON.parse(
      JSON.stringify(config.getForkTypes(produced.post.slot).SignedBeaconBlock.toJson(produced.block)),
    );
    const forms = [
      decodeBlockSsz(config, blockBytes(produced)),
      decodeBlockJson(config, json),
      decodeBlockJson(config, { data: json }),
    ];
    expect(forms.map(({ root }) => root)).toEqual(Array(3).fill(blockRoot(produced)));
  }
});

test("a block that is cut anywhere never decodes to its own root", () => {
  const rootOf = (bytes) => {
    try {
      return decodeBlockSsz(config, bytes).root;
    } catch (error) {
      return expect(error.message).toMatch(/cut off/);
    }
  };
  fc.assert(
    fc.property(fc.nat(sample.length - 1), (length) => rootOf(sample.subarray(0, length)) !== blockRoot(blocks.at(-1))),
    { seed: 4, numRuns: 300 },
  );
});

test("a block of a fork that this build lacks is refused by that fork's name", () => {
  const later = createChainForkConfig({ ...options.config, GLOAS_FORK_EPOCH: 15, HEZE_FORK_EPOCH: 15 });
  expect(() => decodeBlockSsz(later, sample)).toThrow("in the heze fork (from epoch 15)");
});

test.each([
  ["raw", async (bytes) => compressSync(bytes)],
  ["framed", framed],
])("%s snappy unpacks, and is refused when cut off or over the limit", async (_, compress) => {
  const packed = await compress(sample);
  expect(await decompressSnappy(packed, sample.length)).toEqual(sample);
  await expect(decompressSnappy(packed.subarray(0, -9), sample.length)).rejects.toThrow("cut off or damaged");
  await expect(decompressSnappy(await compress(Buffer.alloc(2 ** 23)), 2 ** 20)).rejects.toThrow(
    "over the limit of 1 MiB",
  );
});

test("a gas limit that Lodestar would round is refused by name, and not as a bad signature", () => {
  const type = config.getForkTypes(DEMO_FULU_SLOTS).SignedBeaconBlock;
  const block = type.deserialize(sample);
  block.message.body.executionPayload.gasLimit = 2 ** 63;
  expect(() => decodeBlockSsz(config, type.serialize(block))).toThrow("2^53 or more");
});
