import { LeafNode } from "@chainsafe/persistent-merkle-tree";
import { type Type, UintNumberType } from "@chainsafe/ssz";
import { ssz } from "@lodestar/types";
import { required } from "../../../core/errors.ts";

/** Lodestar holds most uint64s as doubles, which are exact only below 2^53. */

/** The state transition never computes with these, so it is enough that the tree keeps them exactly. */
const CARRIED = /^latest_execution_payload_header\.gas_(limit|used)$/;
const FIRST_INEXACT_HIGH_WORD = 2 ** 21;
const PER_VALIDATOR = /^(?:validators|balances|inactivity_scores)\[(\d+)\]/;

export class InexactNumberError extends Error {}

/** Copies a uint64 between bytes and its leaf. The library goes through a double both ways, and so changes the root. */
export function keepLargeNumbersInTrees(): void {
  ssz.UintNum64.tree_deserializeFromBytes = ({ dataView }, start) => {
    const leaf = LeafNode.fromZero();
    [leaf.h0, leaf.h1] = [dataView.getInt32(start, true), dataView.getInt32(start + 4, true)];
    return leaf;
  };
  ssz.UintNum64.tree_serializeToBytes = ({ dataView }, offset, leaf) => {
    dataView.setInt32(offset, leaf.h0, true);
    dataView.setInt32(offset + 4, leaf.h1, true);
    return offset + 8;
  };
}

/** What the walk needs of the library's containers, lists and vectors, the progressive ones too. */
interface Shape extends Type<unknown> {
  fieldsEntries?: { jsonKey: string; fieldType: Shape }[];
  getFieldRanges?(data: DataView, start: number, end: number): { start: number; end: number }[];
  elementType?: Shape;
}

/** Throws at the first number of a well-formed serialized state that Lodestar would round, and names it. */
export function checkStateIsExact(stateType: Type<unknown>, bytes: Uint8Array): void {
  const data = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (const { path, offset, type, stride, count } of numbersIn(stateType, data, 0, bytes.length, "")) {
    if (CARRIED.test(path)) continue;
    for (let index = 0, at = offset; index < count; index++, at += stride) {
      if (data.getUint32(at + 4, true) < FIRST_INEXACT_HIGH_WORD) continue;
      if (meansInfinity(type) && (data.getInt32(at, true) & data.getInt32(at + 4, true)) === -1) continue;
      const field = path.replace("[]", `[${index}]`);
      const validator = PER_VALIDATOR.exec(field)?.[1];
      throw new InexactNumberError(
        `its ${field}${validator ? `, of validator ${validator},` : ""} is ${data.getBigUint64(at, true)}, and slotwatch cannot compute exactly with 2^53 or more`,
      );
    }
  }
}

/** One field, or the same field of each element of a list. A registry of millions is then a few tight loops. */
interface Column {
  path: string;
  type: UintNumberType;
  offset: number;
  stride: number;
  count: number;
}

function* numbersIn(type: Shape, data: DataView, start: number, end: number, path: string): Generator<Column> {
  if (type instanceof UintNumberType) {
    if (type.byteLength === 8) yield { path, type, offset: start, stride: 0, count: 1 };
  } else if (type.fieldsEntries && type.getFieldRanges) {
    const ranges = type.getFieldRanges(data, start, end);
    for (const [position, { jsonKey, fieldType }] of type.fieldsEntries.entries()) {
      const range = required(ranges[position], "a field of the state");
      yield* numbersIn(fieldType, data, start + range.start, start + range.end, path ? `${path}.${jsonKey}` : jsonKey);
    }
  } else if (type.elementType?.fixedSize && end > start) {
    // The only elements of varying size are phase0's pending attestations, which the transition has bounded.
    const size = type.elementType.fixedSize;
    const count = (end - start) / size;
    for (const column of numbersIn(type.elementType, data, start, start + size, `${path}[]`)) {
      if (column.count === 1) yield { ...column, stride: size, count };
      else for (let row = 0; row < count; row++) yield inRow(column, row, size);
    }
  }
}

/** For a list of vectors. */
function inRow(column: Column, row: number, rowSize: number): Column {
  return { ...column, path: column.path.replace("[]", `[${row}]`), offset: column.offset + row * rowSize };
}

/** As for FAR_FUTURE_EPOCH. The library keeps the option private. */
function meansInfinity(type: UintNumberType): boolean {
  return (type as unknown as { clipInfinity: boolean }).clipInfinity;
}
