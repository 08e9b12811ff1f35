// Gives meaning to assignments, of variables and of rates.
import { quote } from "../../core/errors.js";
import { OPERATORS } from "../functions.js";
import { rateName } from "../names.js";
import type { StatementOf } from "../syntax.js";
import type { NameBinding, Unrolling, Value } from "./context.js";
import { evaluate, lookUp, pickEntries, pickPlaces } from "./expressions.js";
import { broadcast, columnsOf, fill, itemsOf, shaped } from "./vectors.js";

/** What messages call the names that cannot be assigned. */
const READ_ONLY: Partial<Record<NameBinding["role"], string>> = {
  input: "an input",
  site: "an input",
  const: "a constant",
  param: "a parameter",
  counter: "the loop's counter",
};

export function assign(context: Unrolling, assignment: StatementOf<"assignment">): void {
  const { name, index, operator, isDefault, unit, description } = assignment;
  const alias = context.calls.length === 0 ? context.aliases.get(name.text) : undefined;
  const target = alias?.of ?? name.text;
  const binding = context.scope.get(target);
  const before = alias && binding ? { ...binding, value: lookUp(context, name) } : binding;
  if (isDefault && before) return;
  if (unit !== undefined) context.model.notes.set(name.text, { unit, description });
  if (context.purpose === "rates" && before?.role === "state" && !context.isInEvent) return;
  const readOnly = before && READ_ONLY[before.role];
  const advice = "Give the result another name.";
  if (readOnly) context.fail(name, "name", `${quote(name.text)} is ${readOnly} and cannot be changed`, advice);
  if (!before && (index || operator !== "=")) {
    const hint = context.globals.has(name.text)
      ? "A function cannot change the model's variables: return the value."
      : `To carry it from step to step, declare "state ${name.text} = 0" above.`;
    context.failUnknown(name, `${quote(name.text)} has no value to update`, hint);
  }
  let value = valueAfter(context, assignment, before);
  if (alias) value = itemsOf(binding?.value ?? []).map((item, at) => itemsOf(value)[alias.places.indexOf(at)] ?? item);
  context.scope.set(target, { role: before?.role ?? "variable", value, span: before?.span ?? name });
}

/** The whole value that the name has after the assignment. Only a plain variable can change its length. */
function valueAfter(context: Unrolling, assignment: StatementOf<"assignment">, before?: NameBinding): Value {
  const { name, index, operator, value } = assignment;
  let result = evaluate(context, value);
  if (operator !== "=") {
    const old = lookUp(context, name);
    const operand = index ? pickEntries(context, old, index) : old;
    result = broadcast(context, value, OPERATORS[operator], operand, result);
  }
  if (index) {
    const old = lookUp(context, name);
    const items = [...itemsOf(old)];
    const { places, columns } = pickPlaces(context, old, index);
    for (const [at, item] of fill(context, result, places.length, value, columns).entries()) items[places[at]] = item;
    // Copying an entry takes far less time than evaluating one.
    context.countWork(name, items.length >> 4);
    return Array.isArray(old) ? shaped(items, columnsOf(old)) : items[0];
  }
  const keepsLength = before && before.role !== "variable";
  if (Array.isArray(before?.value) && (keepsLength || !Array.isArray(result))) {
    context.countWork(name, before.value.length);
    return fill(context, result, before.value.length, value, columnsOf(before.value));
  }
  return keepsLength ? fill(context, result, 1, value)[0] : result;
}

/** A rate is a variable with a name like `d(x)`, which starts each step as 0. */
export function assignRate(context: Unrolling, { name, ...assignment }: StatementOf<"rate">): void {
  if (context.calls.length > 0) context.fail(name, "syntax", "a function cannot set a rate", "Return the value.");
  if (context.globals.get(context.resolveAlias(name.text))?.role !== "state")
    context.fail(name, "name", `${quote(name.text)} is not a state`, `Declare "state ${name.text} = 0" above.`);
  context.hasRates = true;
  assign(context, { ...assignment, kind: "assignment", name: { ...name, text: rateName(name.text) } });
}
