"use client";

import { useLinkStatus } from "next/link";

/** Pages are not streamed, so that their status codes are right. Until the next page comes, this bar shows. */
export function LoadingBar() {
  return <span data-loading aria-hidden="true" className="loading-bar" />;
}

export function LinkProgress() {
  return useLinkStatus().pending && <LoadingBar />;
}
