import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { multiaddr } from "@multiformats/multiaddr";
import { expect, it, onTestFinished } from "vitest";
import { KNOWN_NETWORKS } from "../../../config/networks.ts";
import { mayDial, scopeOf } from "../transport/addresses.ts";
import { chooseBootNodes, decodeRecord } from "./boot-nodes.ts";
import { BOOT_NODES } from "./known-boot-nodes.ts";

// Nothing here opens a socket: these are the choices that come before any.
const EVERYWHERE = ["0.0.0.0"];
const [A, B] = BOOT_NODES.hoodi;

function folderWith(name, content) {
  const testnetDir = mkdtempSync(join(tmpdir(), "slotwatch-boot-"));
  onTestFinished(() => rmSync(testnetDir, { recursive: true }));
  writeFileSync(join(testnetDir, name), content);
  return { testnetDir };
}

it.each([...KNOWN_NETWORKS.keys()])(
  "%s has boot nodes with good signatures, and none for a node on loopback",
  async (network) => {
    expect((await chooseBootNodes({ network }, EVERYWHERE)).length).toBeGreaterThan(4);
    expect(await chooseBootNodes({ network }, ["127.0.0.1", "::1"])).toEqual([]);
  },
);

it.each(["mainnet", "sepolia", "hoodi"])(
  "%s has the five machines that the Foundation runs for every network",
  (network) => {
    const addressesOf = (name) => new Set(BOOT_NODES[name].map((text) => decodeRecord(text).ip));
    const shared = addressesOf(network).intersection(addressesOf(network === "hoodi" ? "mainnet" : "hoodi"));
    expect(shared.size).toBe(5);
  },
);

it("a node on loopback may dial nothing else", () => {
  const allowed = ["/ip4/127.0.0.9", "/ip6/::1", "/ip4/192.0.2.1", "/ip4/10.0.0.1", "/dns4/example.org"].map((host) =>
    mayDial(["127.0.0.1"], multiaddr(`${host}/tcp/1`)),
  );
  expect(allowed).toEqual([true, true, false, false, false]);
});

it("knows the addresses that a discovered peer must not have", () => {
  const scopes = [
    "::ffff:127.0.0.1",
    "0.0.0.0",
    "172.31.0.1",
    "169.254.0.1",
    "::ffff:10.0.0.1",
    "fd00::1",
    "192.0.2.1",
    "2001:db8::1",
  ].map(scopeOf);
  expect(scopes).toEqual(["loopback", ...Array(5).fill("private"), "public", "public"]);
});

it.each([
  ["bootstrap_nodes.yaml", `---\n# ours\n- ${A} # first\n- "${B}"\n`],
  ["Boot_ENR.YAML", `['${A}', '${B}']`],
  ["bootstrap_nodes.txt", Buffer.from(`\ufeff# ours\r${A}\r\n\r\n${B}\u00a0\r\n${A}`, "utf16le")],
])("reads %s", async (name, content) => {
  expect(await chooseBootNodes(folderWith(name, content), EVERYWHERE)).toEqual([A, B]);
});

it("names the file that has a damaged record, and prefers --boot-nodes to it", async () => {
  const folder = folderWith("boot_enr.yaml", `- ${A.replace("QEfv", "QEfw")}`);
  await expect(chooseBootNodes(folder, EVERYWHERE)).rejects.toThrow(
    /boot_enr.yaml: "enr:.* is not the record of a boot node/,
  );
  expect(await chooseBootNodes({ ...folder, bootNodes: [B] }, EVERYWHERE)).toEqual([B]);
});
