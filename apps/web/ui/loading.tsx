"use client";

import { useLinkStatus } from "next/link";

/** A page is sent whole, so that its status code can be true. Until it comes, the last one dims under this bar. */
export function LoadingBar() {
  return <span data-loading aria-hidden="true" className="loading-bar" />;
}

export function LinkProgress() {
  return useLinkStatus().pending && <LoadingBar />;
}
