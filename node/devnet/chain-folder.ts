import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type ChainConfig, chainConfigToJson } from "@lodestar/config";
import type { Slot } from "@lodestar/types";
import { stringify } from "yaml";
import { toEnvelopeInput } from "../encoding/envelope.ts";
import { Devnet, type DevnetOptions } from "./devnet.ts";

/** Writes a devnet, through `lastSlot`, as a chain folder that `slotwatch import` reads. */
export async function writeChainFolder(dir: string, options: DevnetOptions, lastSlot: Slot): Promise<void> {
  const devnet = new Devnet(options);
  const genesis = devnet.genesis();
  for (const folder of ["blocks", "orphans", "envelopes"]) await mkdir(join(dir, folder), { recursive: true });
  await writeFile(join(dir, "config.yaml"), configYaml(options.config));
  await writeFile(join(dir, "genesis.ssz"), genesis.serialize());

  const slots = devnet.slots(genesis, 1);
  for (let slot = 1; slot <= lastSlot; slot++) {
    const { produced } = slots.next().value;
    if (produced === null) continue;
    const name = `${String(slot).padStart(8, "0")}.ssz`;
    const file = join(dir, produced.orphan ? "orphans" : "blocks", name);
    await writeFile(file, genesis.config.getForkTypes(slot).SignedBeaconBlock.serialize(produced.block));
    if (produced.envelope) await writeFile(join(dir, "envelopes", name), toEnvelopeInput(produced.envelope).ssz);
  }
}

/** The failsafe schema leaves numbers and hex bare, as published configs have them. */
export function configYaml(config: ChainConfig): string {
  return stringify(chainConfigToJson(config), { schema: "failsafe" });
}
