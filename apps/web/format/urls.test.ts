import { expect, test } from "vitest";
import { withQuery } from "./urls.ts";

test("sets, replaces and removes parameters, and keeps their text as text", () => {
  expect(withQuery("/slots?status=missed&cursor=5", { cursor: 0, status: "", graffiti: "a&b=?#" })).toBe(
    "/slots?cursor=0&graffiti=a%26b%3D%3F%23",
  );
  expect(withQuery("/slots?cursor=5", { cursor: null, proposer: undefined })).toBe("/slots");
});
