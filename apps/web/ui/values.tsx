import { bytesAsText, shortHex } from "../format/bytes.ts";
import { formatTime } from "../format/dates.ts";
import { CopyButton } from "./copy-button.tsx";
import { Link } from "./links.tsx";

interface HexProps {
  value: string;
  /** Names the value to a screen reader, after "Copy". */
  what: string;
  short?: boolean;
  href?: string;
}

export function Hex({ value, what, short = false, href }: HexProps) {
  const text = short ? shortHex(value) : value;
  return (
    <span className="inline-flex items-start">
      <span className={`font-mono text-[0.8125rem] ${short ? "" : "break-all"}`} title={short ? value : undefined}>
        {href ? <Link href={href}>{text}</Link> : text}
      </span>
      <CopyButton text={value} what={what} />
    </span>
  );
}

/** A withdrawal address, which has a page. */
export function AddressLink({ address, short = true }: { address: string; short?: boolean }) {
  return <Hex value={address} what="address" short={short} href={`/addresses/${address}`} />;
}

/** Isolated and clipped, so that neither its direction nor stacked accents can reach the text around it. */
export function UntrustedText({ hex }: { hex: string }) {
  return (
    <bdi title={hex} className="inline-block max-w-full overflow-hidden align-bottom">
      {bytesAsText(hex)}
    </bdi>
  );
}

export function Time({ value, zone = false }: { value: string; zone?: boolean }) {
  return (
    <time dateTime={value} className="whitespace-nowrap text-muted">
      {formatTime(value)}
      {zone && " UTC"}
    </time>
  );
}

/** The text, and beside it the bytes that it only approximates. */
export function UntrustedBytes({ hex, what }: { hex: string; what: string }) {
  return (
    <span className="flex flex-wrap gap-x-3">
      {bytesAsText(hex) !== "" && <UntrustedText hex={hex} />}
      <span className="text-muted">
        <Hex value={hex} what={`${what} bytes`} short />
      </span>
    </span>
  );
}

/** Stands where a value does not apply or is not known. */
export function Absent({ children = "–" }: { children?: string }) {
  return <span className="text-muted">{children}</span>;
}
