import { chainConfigToJson } from "@lodestar/config";
import { mainnetChainConfig } from "@lodestar/config/configs";
import { genesisData, networksChainConfig } from "@lodestar/config/networks";
import { expect, it } from "vitest";
import { firstUnverifiableFork, scheduledForks } from "./fork-schedule.ts";
import { KNOWN_NETWORKS, networkByName, networkByValidatorsRoot } from "./networks.ts";

/** As text, and without the forks after Fulu, which Lodestar's configs predate. */
function comparable(values) {
  const entries = Object.entries(values).filter(([key]) => !/^(GLOAS|HEZE)_FORK|^SLOT_DURATION_MS$/.test(key));
  return JSON.parse(
    JSON.stringify(Object.fromEntries(entries), (_, value) => (typeof value === "number" ? `${value}` : value)),
  );
}

it.each([...KNOWN_NETWORKS.keys()])("agrees with Lodestar on %s", (name) => {
  const { config, ...genesis } = networkByName(name);
  expect(comparable({ ...chainConfigToJson(mainnetChainConfig), ...config.values })).toEqual(
    comparable(chainConfigToJson(networksChainConfig[name])),
  );
  expect(genesis).toEqual(genesisData[name]);
  expect(networkByValidatorsRoot(genesis.genesisValidatorsRoot)?.config).toBe(config);
});

it("has Gloas scheduled on Sepolia only, and no fork that cannot be verified", () => {
  const forks = [...KNOWN_NETWORKS].flatMap(([name, { config }]) => scheduledForks(config).map((fork) => [name, fork]));
  expect(forks.filter(([, fork]) => fork.name === "gloas")).toEqual([
    ["sepolia", { name: "gloas", epoch: 353_024, version: "0x90000076" }],
  ]);
  expect([...KNOWN_NETWORKS.values()].filter(({ config }) => firstUnverifiableFork(config))).toEqual([]);
});
