import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { Dialer } from "./dialer.ts";
import { Reputation } from "./reputation.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const peerWith = (id, { from = 0, columns = [], direction = "inbound" } = {}) => ({
  ...{ id, connectedAt: 0, connection: { direction }, columns: new Set(columns) },
  reachesBackTo: (slot) => from <= slot,
});

function setUp(options, all = []) {
  const peers = {
    get all() {
      return [...all];
    },
    get: (id) => all.find((peer) => peer.id === id),
    disconnect: (peer) => all.splice(all.indexOf(peer), 1),
  };
  const host = { peerId: "us", dial: vi.fn(async () => ({ remotePeer: "them" })) };
  const dependencies = { host, peers, reputation: new Reputation(), log: { debug() {} }, neededColumns: () => [7] };
  return { dialer: new Dialer({ staticPeers: [], ...options }, dependencies), host, peers };
}

it("drops peers that cannot bring us on first, then those that dialled us, and never a column's last holder", () => {
  const { dialer, peers } = setUp({ targetPeers: 2 }, [
    peerWith("holder", { columns: [7] }),
    peerWith("stranger"),
    peerWith("chosen", { direction: "outbound" }),
    peerWith("too recent", { from: 99, direction: "outbound", columns: [7] }),
  ]);
  dialer.tend(10);
  expect(peers.all.map(({ id }) => id)).toEqual(["holder", "chosen"]);
});

it("looks for more while its places are filled by peers that began after our head", () => {
  const { dialer, host } = setUp({ targetPeers: 1 }, [peerWith("too recent", { from: 99, columns: [7] })]);
  const offer = (id) => dialer.offer({ id, addresses: [id], columns: [] });
  expect(["us", "new", "new"].map(offer)).toEqual([false, true, false]);
  dialer.tend(99);
  expect([dialer.wantsPeers, host.dial.mock.calls.length]).toEqual([false, 0]);
  dialer.tend(10);
  expect([dialer.wantsPeers, host.dial.mock.calls.map(([address]) => address)]).toEqual([true, ["new"]]);
});

it("dials a static peer that takes the call and hangs up ever more seldom", async () => {
  const { dialer, host } = setUp({ targetPeers: 1, staticPeers: ["/ip4/127.0.0.1/tcp/1"] });
  for (let second = 0; second < 60; second++) {
    dialer.tend(0);
    await vi.advanceTimersByTimeAsync(1000);
  }
  // After 0, 1, 3, 7, 15 and 31 seconds.
  expect(host.dial).toHaveBeenCalledTimes(6);
});
