import * as tilth from "tilth";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { expectClose } from "../support/helpers.js";
import { describeChromium, root } from "../support/needs.js";
import { RUNNABLE, TRAINABLE } from "../support/networks.js";
import { bundle, work } from "../support/portable.js";
import { launchChromium, serveFiles } from "../support/servers.js";

const PAGE_CODE = `
  import { provideRuntimes } from "./ts/network/device.ts";
  import * as cases from "./test/support/networks.js";
  const binary = await WebAssembly.compileStreaming(fetch("/tilth.wasm"));
  provideBinary(() => binary);
  provideRuntimes({ preferred: [], advice: () => "", load: () => import("/ort/ort.webgpu.min.mjs") });
  globalThis.work = () => (${work})(tilth);
  globalThis.compare = async (what, options, device) => [await cases[what](tilth, options, "core"), await cases[what](tilth, options, device)];`;

describeChromium("in Chromium", () => {
  let [server, browser, page] = [];

  beforeAll(async () => {
    const texts = {
      "/index.html": '<script type="module" src="/page.js"></script>',
      "/page.js": await bundle(PAGE_CODE),
    };
    server = await serveFiles({
      texts,
      folders: { "/ort/": root("node_modules/onnxruntime-web/dist"), "/": root("dist") },
    });
    browser = await launchChromium();
    page = await browser.newPage();
    await page.goto(server.url);
    await page.waitForFunction("globalThis.compare !== undefined");
  });

  afterAll(async () => {
    await browser?.close();
    server?.close();
  });

  test("the core simulates, fits and trains to the same bits as in Node", async () => {
    expect(await page.evaluate("work()")).toEqual(await work(tilth));
  });

  describe.each(["wasm", "webgpu"])("onnxruntime-web's %s provider", (device) => {
    const cases = [
      ...RUNNABLE.map((options) => ["predictions", options]),
      ...TRAINABLE.map((options) => ["gradient", options]),
    ];
    test.each(cases)("agrees with the core on the %s with %j", async (what, options) => {
      const [core, other] = await page.evaluate((args) => globalThis.compare(...args), [what, options, device]);
      expect([core.device, other.device]).toEqual(["core", device]);
      expectClose(other.values, core.values, 1e-5, 1);
    });
  });

  test("the engine onnx runs a model's steps as WebGPU shaders", async () => {
    const { results, dispatches } = await page.evaluate(async () => {
      const { prototype } = GPUComputePassEncoder;
      const dispatch = prototype.dispatchWorkgroups;
      let dispatches = 0;
      prototype.dispatchWorkgroups = function (...sizes) {
        dispatches++;
        dispatch.apply(this, sizes);
      };
      const results = await globalThis.compare("wholeModel", { ensemble: { k: [0.2, 0.7] } }, "webgpu");
      return { results, dispatches };
    });
    const [core, other] = results;
    expectClose(other.values, core.values, 1e-5, 1);
    // There are 17 steps of over 10 operations each.
    expect([other.device, dispatches > 170]).toEqual(["webgpu", true]);
  });

  test("WebGPU gives NaN and infinities where the core does", async () => {
    const [core, other] = await page.evaluate('compare("beyondDomains", {}, "webgpu")');
    expect(core).toContain("NaN");
    expectClose(other.map(Number), core.map(Number), 1e-3, 1);
  });
});
