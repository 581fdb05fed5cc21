// A program, as it needs the minimal preset. Arguments: folder, validators, eras.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { activatePreset } from "../../core/chain/preset.ts";

await activatePreset("minimal");
const { SLOTS_PER_HISTORICAL_ROOT } = await import("@lodestar/params");
const { configYaml } = await import("../../node/devnet/chain-folder.ts");
const { devnetConfig } = await import("../../node/devnet/config.ts");
const { Devnet } = await import("../../node/devnet/devnet.ts");
const { eraGroup } = await import("../../node/devnet/era-group.ts");
const { PERFECT_SCENARIO } = await import("../../node/devnet/scenario.ts");

const [folder = "", validators, eras] = process.argv.slice(2);
const config = devnetConfig({ FULU_FORK_EPOCH: 0 });
const scenario = { ...PERFECT_SCENARIO, missedVoteRate: 0.01, wrongHeadRate: 0.02, lateVoteRate: 0.03 };
const devnet = new Devnet({ seed: 1, validators: Number(validators), genesisTime: 1_700_000_000, config, scenario });
const genesis = devnet.genesis();
const writeEra = (era: number, group: Buffer) =>
  writeFileSync(join(folder, `bench-${String(era).padStart(5, "0")}-00000000.era`), group);

writeFileSync(join(folder, "config.yaml"), configYaml(config));
writeEra(0, await eraGroup(genesis, []));
let blocks: { slot: number; ssz: Uint8Array }[] = [];
for (const { slot, produced } of devnet.slots(genesis, 1)) {
  if (!produced) throw new Error(`slot ${slot} is empty, though the scenario misses none`);
  const era = slot / SLOTS_PER_HISTORICAL_ROOT;
  if (Number.isInteger(era)) {
    writeEra(era, await eraGroup(produced.post, blocks));
    blocks = [];
    if (era === Number(eras)) break;
  }
  blocks.push({ slot, ssz: genesis.config.getForkTypes(slot).SignedBeaconBlock.serialize(produced.block) });
}
