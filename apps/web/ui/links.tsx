import NextLink from "next/link";
import type { ComponentProps } from "react";
import { shortHex } from "../format/bytes.ts";
import { formatInteger } from "../format/numbers.ts";
import { LinkProgress } from "./loading.tsx";

/** Never prefetches: a table has a hundred links, and each would cost a page's queries. */
export function Link({ children, ...props }: ComponentProps<typeof NextLink>) {
  return (
    <NextLink prefetch={false} className="text-link underline-offset-2 hover:underline" {...props}>
      {children}
      <LinkProgress />
    </NextLink>
  );
}

export function SlotLink({ slot }: { slot: number }) {
  return <Link href={`/slots/${slot}`}>{formatInteger(slot)}</Link>;
}

export function EpochLink({ epoch }: { epoch: number }) {
  return <Link href={`/epochs/${epoch}`}>{formatInteger(epoch)}</Link>;
}

export function ValidatorLink({ index }: { index: number }) {
  return <Link href={`/validators/${index}`}>{index}</Link>;
}

export function BlockLink({ root }: { root: string }) {
  return (
    <Link href={`/slots/${root}`} title={root}>
      <span className="font-mono text-[0.8125rem]">{shortHex(root)}</span>
    </Link>
  );
}
