// CSV is written in blocks of members and rows, and each row must keep its own member's label.
import { expect, test } from "vitest";
import { folderWith, tilth } from "../support/helpers.js";

test.each([
  [40, 700],
  [3, 9000],
])("%i members of %i rows keep their labels in CSV", (members, rows) => {
  const upTo = (length) => Array.from({ length }, (_, index) => index + 1);
  const folder = folderWith({
    "m.eq": "input x\nparam k = 1\noutput y = k + 0 * x\n",
    "x.csv": ["x", ...upTo(rows)].join("\n"),
    "k.csv": ["k", ...upTo(members)].join("\n"),
  });
  const lines = tilth(folder, "run m.eq -d x.csv --ensemble k.csv").stdout.trimEnd().split("\n");
  expect(lines).toHaveLength(1 + members * rows);
  expect([...new Set(lines)]).toEqual(["member,y", ...upTo(members).map((member) => `${member},${member}`)]);
});
