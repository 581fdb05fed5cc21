import { createSocket, Socket as UdpSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, Socket } from "node:net";
import { SignableENR } from "@chainsafe/enr";
import { generateKeyPair } from "@libp2p/crypto/keys";
import { expect, test, vi } from "vitest";
import { probePeering } from "../../node/sources/p2p/probe.ts";
import { setSlot, startChain } from "./chain.ts";
import { startDiscoverablePeer } from "./test-peer.ts";

const LISTEN = { addresses: ["127.0.0.1"], port: 0, quicPort: 0 };
const discovering = (...bootNodes) => ({ bootNodes, publicAddresses: [], allowPrivate: false });

async function probe(settings, options) {
  const findings = await probePeering({ listen: LISTEN, discovery: null, staticPeers: [], ...settings }, options);
  return findings.map(({ ok, text }) => `${ok ? "ok" : "bad"}: ${text}`);
}

async function recordAt(ip, udp) {
  return Object.assign(SignableENR.createFromPrivateKey(await generateKeyPair("secp256k1")), { ip, udp }).encodeTxt();
}

/** A UDP port that takes every packet and answers none. */
async function silentPort() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  return socket;
}

test("a peer is reached by TCP, by QUIC and as a boot node", async () => {
  const chain = await startChain();
  setSlot(0);
  await using peer = await startDiscoverablePeer(chain, chain.genesis, { quic: true });
  await using silent = await silentPort();
  const bootNodes = [peer.record(), await recordAt("127.0.0.1", silent.address().port)];
  expect(await probe({ staticPeers: peer.addresses(), discovery: discovering(...bootNodes) })).toEqual([
    expect.stringMatching(/^ok: it can listen for peers on 127.0.0.1/),
    ...peer.addresses().map((address) => `ok: the static peer ${address} accepts a connection`),
    "ok: 1 of 2 boot nodes answered a ping",
  ]);
  expect(peer.addresses()).toHaveLength(2);
});

test("each fault has a line with its remedy", async () => {
  await using taken = createServer().listen(0, "127.0.0.1");
  await once(taken, "listening");
  const closed = createServer().listen(0, "127.0.0.1");
  await once(closed, "listening");
  const refusing = `/ip4/127.0.0.1/tcp/${closed.address().port}`;
  await once(closed.close(), "close");
  await using silent = await silentPort();
  const { port } = silent.address();
  const settings = {
    listen: { ...LISTEN, port: taken.address().port },
    staticPeers: [refusing, `/ip4/127.0.0.1/udp/${port}/quic-v1`],
    discovery: discovering("enr:nonsense", await recordAt("127.0.0.1", port)),
  };
  expect(await probe(settings, { timeoutMs: 1000 })).toEqual(
    [
      /^bad: TCP port \d+ is in use, perhaps by a running slotwatch; pass another --p2p-port$/,
      /^bad: the static peer .* cannot be reached \(.*ECONNREFUSED.*\); check/,
      /^bad: the static peer .*quic-v1 cannot be reached \(no answer in 1 s\); check/,
      /^bad: "enr:nonsense" is not the record of a boot node.*; correct --boot-nodes$/,
      /^bad: 0 of 1 boot nodes answered a ping; let UDP out/,
    ].map((line) => expect.stringMatching(line)),
  );
  expect((await probe({}))[1]).toMatch(/^bad: there is no boot node and no static peer .* --disable-discovery$/);
});

test("on loopback it contacts nothing else", async () => {
  // Both are stubbed, so that nothing leaves this machine even if the rule is broken.
  using sent = vi.spyOn(UdpSocket.prototype, "send").mockImplementation(() => {});
  using dialled = vi.spyOn(Socket.prototype, "connect").mockReturnThis();
  const discovery = discovering(await recordAt("192.0.2.1", 9000));
  expect((await probe({ discovery }))[1]).toMatch(/^bad: there is no boot node .* on loopback only this machine/);
  expect((await probe({ staticPeers: ["/ip4/192.0.2.1/tcp/9000"] }))[1]).toMatch(/--listen-address is loopback/);
  expect([sent.mock.calls, dialled.mock.calls]).toEqual([[], []]);
});
