import { afterEach, expect, test } from "vitest";
import { splitAmongWorkers } from "../../ts/runtime/pieces.js";
import { platform } from "../../ts/runtime/platform.js";

const { threads } = platform;
afterEach(() => {
  platform.threads = threads;
});

test("a piece that was cancelled before its thread began does not hide the answer of a later one", async () => {
  const controller = new AbortController();
  async function ask(piece) {
    if (piece === "first") return { error: { message: "It was cancelled.", aborted: true } };
    controller.abort();
    return { answer: "best so far" };
  }
  platform.threads = { cores: 2, memory: () => 1e9, start: async () => ({ ask, close: () => undefined }) };
  const work = { threadSetup: () => ({}), bytes: 0, milliseconds: 0, unpack: (answer) => answer };
  const answers = splitAmongWorkers(["first", "second"], work, { threads: 2, signal: controller.signal });

  expect((await answers.next()).value).toEqual(["second", "best so far"]);
  await expect(answers.next()).rejects.toBe(controller.signal.reason);
});
