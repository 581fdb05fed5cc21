import { expect, test } from "vitest";
import { clientOf } from "./clients.ts";

test.each([
  ["Lighthouse/v8.0.1-ced49dd", "lighthouse"],
  ["teku/v25.1.0", "teku"],
  ["Nimbus/v24.10.0-c4037d-stateofus", "nimbus"],
  ["Lodestar-v1.39.1/1a2b3c4", "lodestar"],
  ["my_prysm_node", "prysm"],
  ["Grandine/1.0.0", "grandine"],
  ["GE1a2bLH3c4d", "lighthouse"],
  ["my pool NMTK", "teku"],
  ["RH1aPM3c gm", "prysm"],
  ["NB1a2b", "nimbus"],
  ["RP-NS v1.15.0 (gm)", "lodestar"],
  ["RP-N v1.2.0", "nimbus"],
  ["", "unknown"],
  ["tekuila", "unknown"],
  ["see you at 5 PM", "unknown"],
  ["ANGELS", "unknown"],
  ["from Prysm to Teku", "unknown"],
])("%j names %s", (graffiti, client) => expect(clientOf(graffiti)).toBe(client));
