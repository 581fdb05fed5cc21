import { toHex } from "../../../core/bytes.ts";
import { required, UserError } from "../../../core/errors.ts";
import { networkByValidatorsRoot } from "../../config/networks.ts";
import { type RawConfig, toRawConfig } from "../../config/raw-config.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import { EraFile } from "../../history/era-file.ts";
import type { ImportLayout } from "./import-layout.ts";

/** Era files carry no config. Their states name their network, which may be the index's or a known one. */
export async function findImportConfig({ config, eras }: ImportLayout, index: IndexAccess): Promise<RawConfig> {
  if (config) return config;
  await using file = await EraFile.open(required(eras[0], "an era file"));
  const [contents] = await file.groups();
  const root = await file.readState(required(contents, "an era"), (ssz) => toHex(ssz.subarray(8, 40)));

  const chain = await index.chain();
  if (chain && toHex(chain.genesisValidatorsRoot) === root) return toRawConfig("the index's config", chain.spec);
  const network = networkByValidatorsRoot(root);
  if (network) return network.config;
  const known = chain ? "neither the indexed network nor a known one" : "no known network";
  throw new UserError(`${file.path}: it is from ${known}; name its config with --network or --testnet-dir`);
}
