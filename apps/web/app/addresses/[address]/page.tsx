import { shortHex } from "../../../format/bytes.ts";
import { formatInteger, formatShare } from "../../../format/numbers.ts";
import { Change, Coins, RoughCoins } from "../../../ui/amounts.tsx";
import { PartialHistory } from "../../../ui/chain/coverage.tsx";
import { indexPage, queryValue, type RouteProps } from "../../../ui/index-page.tsx";
import { Link } from "../../../ui/links.tsx";
import { CursorPager, PAGE_SIZE } from "../../../ui/navigation.tsx";
import { Notice } from "../../../ui/notices.tsx";
import { PageHeading, Section, Stat, Stats } from "../../../ui/sections.tsx";
import { Table } from "../../../ui/table.tsx";
import { BALANCE_COLUMN, RECORD_COLUMNS } from "../../../ui/validator/registry-columns.tsx";
import { Absent, Hex } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"address">) {
  return { title: `Address ${shortHex((await params).address)}` };
}

/** More would make the page slow. A dashboard sums them. */
const MOST_SUMMED = 1000;

const { index, pubkey, status, effective_balance, credentials, activation_epoch, exit_epoch } = RECORD_COLUMNS;
const COLUMNS = [index, pubkey, status, BALANCE_COLUMN, effective_balance, credentials, activation_epoch, exit_epoch];

export default async function AddressPage(route: RouteProps<"address">) {
  const cursor = await queryValue(route, "cursor");
  return indexPage(async (api) => {
    const { data: held } = await api.addresses.get(await route.params);
    const { address, validators } = held;
    const { data, next_cursor } = await api.addresses.validators({ address, cursor, limit: PAGE_SIZE });
    const total = validators.length <= MOST_SUMMED ? (await api.ledger.summary({ validators })).total : null;
    const { coverage } = await api.status();
    const others = Object.entries({ active: held.active, pending: held.pending, slashed: held.slashed });
    const share = total && BigInt(total.income) >= 0n && formatShare(total.income, total.ideal_income);
    const unsummed = validators.length > MOST_SUMMED && "A dashboard sums this many";
    return (
      <>
        <PageHeading
          title="Withdrawal address"
          note={<Hex value={address} what="address" />}
          actions={
            <Link href={`/dashboard/${address}`} className="button">
              Open in a dashboard
            </Link>
          }
        />
        {!held.complete && (
          <Notice>
            The figures are of the first {formatInteger(validators.length)} validators. The list has them all.
          </Notice>
        )}
        <Stats>
          <Stat
            label="Validators"
            detail={others.flatMap(([name, count]) => (count > 0 ? `${formatInteger(count)} ${name}` : [])).join(", ")}
          >
            {formatInteger(validators.length)}
            {!held.complete && "+"}
          </Stat>
          <Stat label="Effective balance" detail="The basis of rewards">
            <Coins gwei={held.effective_balance} brief />
          </Stat>
          <Stat label="Balance" detail={unsummed || "At the indexed head"}>
            {total ? <RoughCoins gwei={total.closing_balance} decimals={4} /> : <Absent />}
          </Stat>
          <Stat label="Income, 30 days" detail={unsummed || (share && `${share} of the ideal`)}>
            {total ? <Change gwei={total.income} income unit /> : <Absent />}
          </Stat>
        </Stats>
        <Section title="Validators" note="Anyone can name any address in a deposit, so these need not share an owner.">
          <Table label="Validators" columns={COLUMNS} rows={data} empty="The list ends before this index." />
          <CursorPager path={`/addresses/${address}`} cursor={cursor} next={next_cursor} byTime={false} inPlace />
        </Section>
        <PartialHistory ranges={coverage.daily_totals} />
      </>
    );
  });
}
