/** The names that a column or a key goes by, best first: of several in one record, the first that has a value counts. */
const SELECTOR_FIELDS = [
  /^(validator|validating|voting|bls)?(pub(lic)?)?key$/,
  /^validator(index|idx|id|number|no)$/,
  /^(validator|range)$/,
  /^(index|idx)$/,
  /^id$/,
  /^(withdrawal)?address$|^withdrawalcredentials?$/,
];
const LIST_FIELD =
  /^(validators?|withdrawal)?(validators|indices|indexes|ids|ranges|(pub(lic)?)?keys|addresses)$|^(data|groups|labels)$/;
const LABEL_FIELDS = [/^(group)?label$/, /^group(name)?$/, /^tag$/, /^(validator)?name$/];

function normalize(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\d]/gu, "");
}

function positionsOf(patterns: readonly RegExp[], names: readonly string[]): number[] {
  const normalized = names.map(normalize);
  return patterns.flatMap((pattern) => normalized.flatMap((name, position) => (pattern.test(name) ? [position] : [])));
}

/** Where a record has its validator, its lists of validators and its label. */
export function findFields(names: readonly string[]): { selectors: number[]; lists: number[]; labels: number[] } {
  return {
    selectors: positionsOf(SELECTOR_FIELDS, names),
    lists: positionsOf([LIST_FIELD], names),
    labels: positionsOf(LABEL_FIELDS, names),
  };
}

/** Whether a heading says what follows, as "validators" does, and so is no group's label. */
export function isFieldName(name: string): boolean {
  const { selectors, lists } = findFields([name]);
  return selectors.length + lists.length > 0;
}
