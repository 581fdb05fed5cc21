import fc from "fast-check";
import { expect, test } from "vitest";
import { downloadHeaders } from "./download.ts";

test("no text gets out of a download's file name", () => {
  const names = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom('a"\r\nSet-Cookie: x', "../../.profile"));
  fc.assert(
    fc.property(names, (name) => {
      expect(downloadHeaders(name, "text/csv")["content-disposition"]).toMatch(/^attachment; filename="\w[\w.-]*"$/);
    }),
    { seed: 1 },
  );
});
