// Compares both kinds of exact derivative of a cost with central differences.
import { withAsyncScope } from "../../ts/core/memory.ts";
import { ModelObjective } from "../../ts/cost/model-objective.ts";
import { costProblem } from "../../ts/cost/problem.ts";
import { table } from "../../ts/data/table.ts";
import { bindToFrame, loadFrame } from "../../ts/fitted/bind.ts";
import { parseModel } from "../../ts/language/model.ts";
import { expectClose } from "./helpers.js";
import "./internals.js";

/** The targets' metric must be a sum of squares. An `exact` gradient takes the place of the differences. */
export async function expectGradient(source, columns, options, { by, tolerance = 1e-6, exact } = {}) {
  const model = parseModel(source);
  const { bound } = bindToFrame({ model }, await loadFrame({ model }, table(columns, { by }), options), options);

  const point = Float64Array.from(model.parameters, ({ value }) => value);
  await withAsyncScope(async (scope) => {
    const names = model.parameters.map(({ name }) => name);
    const objective = new ModelObjective(scope, costProblem(bound, options), names);
    const costs = (factor) =>
      objective
        .evaluate(
          names.map((_, at) => point.with(at, point[at] * factor)),
          "cost",
        )
        .map(({ cost }) => cost);
    const [above, below] = [costs(1 + 1e-4), costs(1 - 1e-4)];
    const expected = exact?.map((slope, at) => slope * point[at]) ?? above.map((cost, at) => (cost - below[at]) / 2e-4);
    const floor = Math.max(...expected.map(Math.abs));
    const [{ gradient }] = objective.evaluate([point], "gradient");
    expectClose(
      gradient.map((slope, at) => slope * point[at]),
      expected,
      tolerance,
      floor,
    );
    const { matrix, rows } = objective.evaluate([point], "linear")[0].linear;
    const column = (at) => matrix.subarray(at * rows, (at + 1) * rows);
    const forward = point.map(
      (value, at) => 2 * value * column(at).reduce((sum, entry, row) => sum + entry * column(point.length)[row], 0),
    );
    expectClose(forward, expected, tolerance, floor);
  });
}
