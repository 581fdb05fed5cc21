import { SymbolFlags, TypeFlags } from "typescript/sync";
import { descendants, fileOf, is, placeOf } from "./source.ts";

const PARAMETER = "\0";
const FUNCTIONS = ["FunctionDeclaration", "ArrowFunction", "FunctionExpression", "MethodDeclaration"];

export const enclosingFunction = (node) =>
  !node.parent || is(node.parent, ...FUNCTIONS) ? node.parent : enclosingFunction(node.parent);

/** Joins parts that each have alternatives. Every alternative is used at least once, though not in every combination. */
function concatenate(parts, separator = "") {
  const length = Math.max(1, ...parts.map((part) => part.length));
  return Array.from({ length }, (_, index) => parts.map((part) => part[index % part.length]).join(separator));
}

/**
 * Works out from the source which SQL an expression can stand for, without running it. It follows constants, both
 * branches of a condition, calls, and parameters back to their callers, and throws at what it cannot follow.
 *
 * A value is `{ node, scope }`, where `scope` maps the parameters of the calls being followed to their arguments.
 * `samples` gives a text, by file and expression, to names that are known only at run time.
 */
export function statementReader({ checker, nodes }, samples = {}) {
  const calls = Map.groupBy(
    nodes.filter((node) => is(node, "CallExpression")),
    (call) => call.expression.text,
  );
  const fields = Map.groupBy(
    nodes.filter((node) => is(node.parent, "ObjectLiteralExpression")),
    (field) => field.name?.text,
  );
  const assignments = nodes.filter((node) => is(node, "BinaryExpression") && is(node.operatorToken, "EqualsToken"));

  function unknown(node) {
    throw new Error(`cannot work out the SQL of \`${node.getText().split("\n")[0]}\` at ${placeOf(node)}`);
  }

  function declarationOf(name) {
    const symbol = is(name.parent, "ShorthandPropertyAssignment")
      ? checker.getShorthandAssignmentValueSymbol(name.parent)
      : checker.getSymbolAtLocation(name);
    const target = symbol?.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return target?.valueDeclaration?.resolve();
  }

  function callsOf(callee) {
    const declaration = callee.name ? callee : callee.parent;
    return (calls.get(declaration.name?.text) ?? []).filter((call) => declarationOf(call.expression) === declaration);
  }

  /** The scope inside `callee`. Each argument is a function that gives its values, as most are never needed. */
  const bind = (callee, args, scope = []) =>
    new Map([...scope, ...callee.parameters.map((parameter, index) => [parameter, args[index] ?? (() => [])])]);
  const argumentsOf = (call, scope) => call.arguments.map((argument) => () => valuesOf(argument, scope));

  function resultsOf({ node: callee, scope }, args) {
    if (!callee.body) unknown(callee);
    const inner = bind(callee, args, scope);
    if (!is(callee.body, "Block")) return valuesOf(callee.body, inner);
    return descendants(callee.body)
      .filter((node) => is(node, "ReturnStatement") && enclosingFunction(node) === callee)
      .flatMap((node) => valuesOf(node.expression, inner));
  }

  const valueOfField = (field, scope) => valuesOf(field.initializer ?? (field.body ? field : field.name), scope);

  function membersOf({ node, scope }, key) {
    if (is(node, "ArrayLiteralExpression") && key !== undefined) return valuesOf(node.elements[key], scope);
    if (!is(node, "ObjectLiteralExpression")) unknown(node);
    const wanted = node.properties.filter((field) => key === undefined || field.name?.text === key);
    return wanted.flatMap((field) => valueOfField(field, scope));
  }

  /** What any object literal of this type puts in the field. */
  function assignedTo(type, key) {
    const declared = (owner) => owner?.getNonNullableType().getProperty(String(key))?.valueDeclaration?.resolve();
    const wanted = declared(type);
    return (fields.get(key) ?? [])
      .filter((field) => wanted && declared(checker.getContextualType(field.parent)) === wanted)
      .flatMap((field) => valueOfField(field, new Map()));
  }

  function fieldOf(owner, key, objects) {
    const type = checker.getTypeAtLocation(owner);
    try {
      return objects().flatMap((object) => membersOf(object, key));
    } catch (error) {
      const assigned = assignedTo(type, key);
      if (assigned.length === 0) throw error;
      return assigned;
    }
  }

  function elementsOf({ node, scope }) {
    if (is(node, "ArrayLiteralExpression")) {
      return node.elements.flatMap((element) =>
        is(element, "SpreadElement")
          ? valuesOf(element.expression, scope).flatMap(elementsOf)
          : valuesOf(element, scope),
      );
    }
    if (!is(node, "CallExpression") || node.expression.name?.text !== "map") unknown(node);
    const elements = () => valuesOf(node.expression.expression, scope).flatMap(elementsOf);
    return valuesOf(node.arguments[0], scope).flatMap((callback) => resultsOf(callback, [elements]));
  }

  const following = new Set();
  function passedTo(parameter) {
    const callers = callsOf(parameter.parent);
    if (callers.length === 0 || following.has(parameter)) unknown(parameter);
    following.add(parameter);
    try {
      const index = parameter.parent.parameters.indexOf(parameter);
      return callers.flatMap((call) => argumentsOf(call, new Map())[index]?.() ?? []);
    } finally {
      following.delete(parameter);
    }
  }

  function valuesOfDeclaration(node, scope) {
    if (is(node, ...FUNCTIONS)) return [{ node, scope }];
    const initial = node.initializer ? valuesOf(node.initializer, scope) : [];
    if (is(node, "Parameter")) return [...(scope.get(node)?.() ?? passedTo(node)), ...initial];
    if (is(node, "BindingElement")) {
      const pattern = node.parent;
      const key = is(pattern, "ArrayBindingPattern")
        ? pattern.elements.indexOf(node)
        : (node.propertyName ?? node.name).text;
      return [...fieldOf(pattern, key, () => valuesOfDeclaration(pattern.parent, scope)), ...initial];
    }
    if (!is(node, "VariableDeclaration") || !node.initializer) unknown(node);
    const later = assignments.filter(
      ({ left }) => left.text && left.text === node.name.text && declarationOf(left) === node,
    );
    return [...initial, ...later.flatMap(({ right }) => valuesOf(right, scope))];
  }

  /** The literals, templates and calls of library functions that an expression can come down to. */
  function valuesOf(node, scope) {
    if (samples[fileOf(node)]?.[node.getText()] || node.getText() === "Prisma.empty") return [{ node, scope }];
    if (is(node, "ParenthesizedExpression", "AsExpression", "SatisfiesExpression"))
      return valuesOf(node.expression, scope);
    if (is(node, "ConditionalExpression"))
      return [node.whenTrue, node.whenFalse].flatMap((side) => valuesOf(side, scope));
    if (is(node, "Identifier")) return valuesOfDeclaration(declarationOf(node) ?? unknown(node), scope);
    const owners = () => valuesOf(node.expression, scope);
    if (is(node, "PropertyAccessExpression")) return fieldOf(node.expression, node.name.text, owners);
    if (is(node, "ElementAccessExpression")) return owners().flatMap((owner) => membersOf(owner));
    if (is(node, "CallExpression") && !/^Prisma\.|\.(map|join)$/.test(node.expression.getText())) {
      return owners().flatMap((callee) => resultsOf(callee, argumentsOf(node, scope)));
    }
    return [{ node, scope }];
  }

  function fillTemplate(template, fill) {
    if (!template.head) return [template.text];
    const spans = template.templateSpans.flatMap(({ expression, literal }) => [fill(expression), [literal.text]]);
    return concatenate([[template.head.text], ...spans]);
  }

  const membersOfUnion = (type) => (type.isUnionType() ? type.getTypes() : [type]);
  const isFragment = (node) =>
    membersOfUnion(checker.getTypeAtLocation(node)).some((type) => type.getSymbol()?.name === "Sql");
  const fillSql = (template, scope) =>
    fillTemplate(template, (part) => (isFragment(part) ? textsOf(part, scope) : [PARAMETER]));

  /** The type is enough where it is a number, or lists the strings. */
  function textsOfType(type) {
    const members = membersOfUnion(type);
    if (members.every((member) => member.isStringLiteralType())) return members.map(({ value }) => value);
    return members.every(({ flags }) => flags & TypeFlags.NumberLike) ? ["1"] : undefined;
  }

  function join(list, separator, scope) {
    const byType = textsOfType(checker.getTypeAtLocation(list).getNumberIndexType());
    const elements = byType ?? valuesOf(list, scope).flatMap(elementsOf).flatMap(render);
    return [elements.join(separator?.text ?? ",")];
  }

  function render({ node, scope }) {
    const sample = samples[fileOf(node)]?.[node.getText()];
    if (sample) return [sample];
    if (node.getText() === "Prisma.empty") return [""];
    if (is(node, "TaggedTemplateExpression")) return fillSql(node.template, scope);
    if (is(node, "StringLiteral", "NoSubstitutionTemplateLiteral", "TemplateExpression")) {
      return fillTemplate(node, (part) => textsOf(part, scope));
    }
    if (!is(node, "CallExpression")) unknown(node);
    const [callee, [first, second]] = [node.expression.getText(), [...node.arguments]];
    if (callee === "Prisma.raw") return textsOf(first, scope);
    if (callee === "Prisma.join") return join(first, second, scope);
    return callee.endsWith(".join") ? join(node.expression.expression, first, scope) : unknown(node);
  }

  function textsOf(node, scope) {
    const texts = textsOfType(checker.getTypeAtLocation(node)) ?? valuesOf(node, scope).flatMap(render);
    return texts.length > 0 ? [...new Set(texts)] : unknown(node);
  }

  /** The statements that a query can send. `caller` narrows them to one call of the function that the query is in. */
  function statementsOf(query, caller) {
    const scope = caller ? bind(enclosingFunction(query), argumentsOf(caller, new Map())) : new Map();
    const texts = query.template ? fillSql(query.template, scope) : textsOf(query.arguments[0], scope);
    return texts.map((text) => text.split(PARAMETER).reduce((sql, rest, index) => `${sql}$${index}${rest}`));
  }

  return { statementsOf, callsOf };
}
