import fc from "fast-check";
import { expect, test } from "vitest";
import { ClientFinder } from "./client-address.ts";

const finder = new ClientFinder(["10.0.0.0/8", "::1/128"]);

test.each([
  ["192.0.2.1", "198.51.100.1", "192.0.2.1"],
  ["::ffff:192.0.2.1", undefined, "192.0.2.1"],
  ["::ffff:10.0.0.1", "198.51.100.1", "198.51.100.1"],
  ["10.0.0.1", undefined, "10.0.0.1"],
  ["10.0.0.1", "198.51.100.1:4711, 10.0.0.2", "198.51.100.1"],
  ["10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"],
  ["::1", "[2001:DB8:0:12ff::7]:443", "2001:db8:0:1200::/56"],
  ["fe80::1%eth0", undefined, "fe80::/56"],
])("a request from %s, forwarded for %s, counts against %s", (peer, forwardedFor, client) => {
  expect(finder.find(peer, forwardedFor).client).toBe(client);
});

test("nothing that a client writes into the header changes who it is", () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6())), (claimed) => {
      expect(finder.find("10.0.0.1", [...claimed, "192.0.2.1"].join(",")).client).toBe("192.0.2.1");
      expect(finder.find("192.0.2.1", claimed.join(",")).client).toBe("192.0.2.1");
    }),
    { seed: 1 },
  );
});
