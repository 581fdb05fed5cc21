import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import { findFields } from "./field-names.ts";
import { ListError } from "./list.ts";
import type { ListBuilder } from "./list-builder.ts";
import { parseSelector } from "./selector.ts";

/** JSON and YAML alike. */
type Tree = { place: string } & ({ text: string } | { items: Tree[] } | { fields: [string, Tree][] });

const MAX_DEPTH = 8;
/** The YAML parser takes some 20 µs a value. */
const MAX_YAML_VALUES = 250_000;

/** Reads JSON or YAML: lists of validators, mappings from labels to those, and records such as the deposit CLI's. */
export function readTree(text: string, builder: ListBuilder): void {
  addTree(parseJson(text) ?? parseYaml(text), "", builder);
}

function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw new ListError(`the list is nested more than ${MAX_DEPTH} deep`);
}

/** JSON is YAML too, but this is many times quicker. It has no line numbers to give. */
function parseJson(text: string): Tree | null {
  const convert = (value: unknown, place: string, depth: number): Tree => {
    checkDepth(depth);
    if (typeof value !== "object" || value === null) return { place, text: String(value ?? "") };
    // Made on demand, so that a huge file is refused before it is copied.
    if (Array.isArray(value)) {
      return {
        place,
        get items() {
          return value.map((item, position) => convert(item, `item ${position + 1}`, depth + 1));
        },
      };
    }
    return { place, fields: Object.entries(value).map(([key, field]) => [key, convert(field, place, depth + 1)]) };
  };
  try {
    return convert(JSON.parse(text), "the top level", 0);
  } catch (error) {
    if (error instanceof SyntaxError) return null;
    throw error;
  }
}

function parseYaml(text: string): Tree {
  if (text.split(/[\n,[{]|- /, MAX_YAML_VALUES + 1).length > MAX_YAML_VALUES) {
    throw new ListError("this is too long for YAML, and is not valid JSON; give one validator a line instead");
  }
  const lineCounter = new LineCounter();
  const placeOf = (offset = 0) => `line ${lineCounter.linePos(offset).line}`;
  const document = parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false, lineCounter });
  const [error] = document.errors;
  if (error) {
    const reason = error.code.toLowerCase().replaceAll("_", " ");
    throw new ListError(`${placeOf(error.pos[0])}: this is not valid YAML or JSON (${reason})`);
  }
  const convert = (node: unknown, depth: number): Tree => {
    checkDepth(depth);
    const place = placeOf(isNode(node) ? node.range?.[0] : 0);
    if (isSeq(node)) return { place, items: node.items.map((item) => convert(item, depth + 1)) };
    if (isMap(node))
      return { place, fields: node.items.map(({ key, value }) => [String(key), convert(value, depth + 1)]) };
    return { place, text: (isScalar(node) ? String(node.value ?? "") : node ? "*" : "").replace(/^(~|null)$/, "") };
  };
  return convert(document.contents, 0);
}

function addTree(tree: Tree, label: string, builder: ListBuilder): void {
  if ("text" in tree) builder.addText(tree.text, label, tree.place);
  else if ("items" in tree) for (const item of tree.items) addTree(item, label, builder);
  else addFields(tree.fields, label, builder);
}

function addFields(fields: [string, Tree][], outerLabel: string, builder: ListBuilder): void {
  const { selectors, lists, labels } = findFields(fields.map(([key]) => key));
  const values = fields.map(([, value]) => value);
  const textAt = (position: number) => {
    const value = values[position];
    return value && "text" in value ? value.text : undefined;
  };
  const label = labels.map(textAt).find(Boolean) ?? outerLabel;
  // A record names one validator in several ways, and has other things to say about it.
  const own = selectors.find((position) => textAt(position) !== "");
  const isRecord = own !== undefined && lists.length === 0 && textAt(own) !== undefined;

  fields.forEach(([key, value], position) => {
    const text = textAt(position);
    if (position === own || lists.includes(position)) addTree(value, label, builder);
    else if (isRecord || (labels.includes(position) && text !== undefined && lists.length > 0)) return;
    else if (selectors.includes(position)) addTree(value, label, builder);
    else if (text !== undefined && lists.length > 0) builder.skip(`"${key.slice(0, 20)}" at ${value.place}`);
    else if (text !== undefined && parseSelector(key) && !/^\d/.test(text))
      builder.addText(key, text || label, value.place);
    else addTree(value, key, builder);
  });
}
