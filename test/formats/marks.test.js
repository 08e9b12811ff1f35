// The search for missing values in float32 goes through the core, in pieces and in whole vectors.
import { expect, test } from "vitest";
import { needsDecoding } from "../../ts/formats/cf-numbers.js";
import "../support/internals.js";

test.each([1, 15, 16, 17, 4095, 4096, 4097, 9001])(
  "a mark is found anywhere in %i values, and not past them",
  (length) => {
    const decoding = { storage: { type: "float32" }, wrap: 0, marks: [-1, -9999] };
    const marked = new Float32Array(length + 20).fill(-9999);
    for (const at of [0, 3, 4, 9, 14, 4095, 4096, length - 1].filter((each) => each < length)) {
      expect(needsDecoding(marked, decoding)).toBe(true);
      const values = marked.slice().fill(2, 0, length).subarray(0, length);
      expect(needsDecoding(values, decoding)).toBe(false);
      expect(needsDecoding(values.with(at, -9999), decoding)).toBe(true);
    }
  },
);
