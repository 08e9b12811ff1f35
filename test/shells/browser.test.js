import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as tilth from "tilth";
import { build, createServer } from "vite";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { expectClose, folderWith } from "../support/helpers.js";
import { describeChromium, root } from "../support/needs.js";
import { builtInModels, work } from "../support/portable.js";
import { launchChromium, serveFiles } from "../support/servers.js";
import { FIRST_DOWNLOAD, PARTS } from "./browser-budgets.js";

const POLICY = `<meta http-equiv="Content-Security-Policy" content="default-src 'self'; script-src 'self' 'wasm-unsafe-eval'">`;
const HOSTILE = "<img src=x onerror=alert(1)>";
const ELEMENT = `<tilth-model data="/line.csv" observed="y=obs" map="x=${HOSTILE.replaceAll("=", "")}"><script type="text/tilth">
input x
param k = 1 in [0, 4] "<b>m</b>"
output y = k * x
</script></tilth-model>`;
const CSV = `${HOSTILE.replaceAll("=", "")},obs\n1,2\n2,4\n3,6\n`;
const page = (script) =>
  `<!doctype html>${POLICY}<link rel="icon" href="/line.csv"><script type="module" src="${script}"></script>${ELEMENT}`;
const app = (from) =>
  `import * as tilth from "${from}"; Object.assign(globalThis, { tilth, work: () => (${work})(tilth) });`;

const textOf = (name) => readFileSync(root(`dist/browser/${name}`), "utf8");
const kilobytesOf = (name) => gzipSync(textOf(name)).length / 1000;
const partOf = (name) => name.replace(/-[\w-]{8}\.js$/, "");

/** The scripts, with what they import at once. */
function withImports(names) {
  const scripts = new Set(names);
  for (const name of scripts)
    for (const [, imported] of textOf(name).matchAll(/(?:from|import) ?["`]\.\/([^"`]+\.js)["`]/g))
      scripts.add(imported);
  return [...scripts];
}

const firstDownload = () => withImports(["tilth.js", "worker.js"]);
const allScripts = () => readdirSync(root("dist/browser")).filter((name) => name.endsWith(".js"));

test("the first download of the browser entry holds the binary, and is within its budget", () => {
  expect(firstDownload().map(partOf)).toContain("binary");
  expect(firstDownload().reduce((sum, name) => sum + kilobytesOf(name), 0)).toBeLessThanOrEqual(FIRST_DOWNLOAD);
});

test("each part that is loaded on demand has a budget, and is within it", () => {
  const first = firstDownload();
  const later = allScripts().filter((name) => !first.includes(name));
  expect(later.map(partOf).sort()).toEqual(Object.keys(PARTS).sort());
  for (const name of later) expect.soft(kilobytesOf(name), name).toBeLessThanOrEqual(PARTS[partOf(name)]);
});

test("a page that only fits fetches neither sampling nor training", () => {
  const fitting = allScripts().filter((name) => ["calibrating", "fit-errors"].includes(partOf(name)));
  const parts = withImports(fitting).map(partOf);
  expect(parts).toContain("costs");
  expect(parts.filter((part) => ["sampling", "posterior", "learning", "descent"].includes(part))).toEqual([]);
});

describeChromium("tilth/browser", () => {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  async function visit(url) {
    const tab = await browser.newPage();
    const [problems, workers] = [[], []];
    tab.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    tab.on("pageerror", (error) => problems.push(error.message));
    tab.on("worker", (worker) => workers.push(worker));
    onTestFinished(() => tab.close());
    await tab.goto(url);
    await tab.waitForSelector("tilth-model svg");
    return { tab, problems, workers };
  }

  async function serve(options) {
    const server = await serveFiles(options);
    onTestFinished(server.close);
    return server;
  }

  async function fromScriptTag() {
    const texts = {
      "/index.html": page("/app.js"),
      "/app.js": app("/lib/tilth.js"),
      "/line.csv": CSV,
      "/net.onnx": readFileSync(root("test/fixtures/free-rows.onnx")),
    };
    const server = await serve({
      texts,
      folders: {
        "/lib/": root("dist/browser"),
        "/ort/": root("node_modules/onnxruntime-web/dist"),
        "/models/": root("models"),
      },
    });
    return { server, ...(await visit(server.url)) };
  }

  async function expectSameBitsFromWorkers({ tab, problems, workers }) {
    expect(await tab.evaluate("work()")).toEqual(await work(tilth));
    expect(await tab.evaluate(`(${builtInModels})(tilth)`)).toEqual(await builtInModels(tilth));
    expect([problems, workers.length]).toEqual([[], 1]);
  }

  test("works from a script tag under a strict policy, with Node's bits", async () => {
    await expectSameBitsFromWorkers(await fromScriptTag());
  });

  test("fetches the generator and the spin-up when a run in the page needs them, with Node's bits", async () => {
    const simulate = async ({ parseModel, run }, options) => {
      const model = parseModel("input x\nstate s = 0\ns = 0.9 * s + sin(x)\noutput s");
      return [...(await run(model, { x: [1, 2, 3] }, options)).numbers("s")];
    };
    const { tab, server, problems } = await fromScriptTag();
    for (const [part, options] of [
      ["generate", { engine: "generated" }],
      ["spinup", { spinup: "all_years:3" }],
    ]) {
      const isFetched = () => server.requested.some((path) => path.startsWith(`/lib/${part}-`));
      expect(isFetched()).toBe(false);
      const inPage = await tab.evaluate(`(${simulate})(tilth, ${JSON.stringify(options)})`);
      expect([inPage, isFetched()]).toEqual([await simulate(tilth, options), true]);
    }
    expect(problems).toEqual([]);
  });

  test("shares an ensemble among workers, with Node's bits", async () => {
    const ensemble = async ({ parseModel, run }) => {
      const model = parseModel("input x\nparam k = 1\nstate s = 0\ns = sin(k * s + x)\noutput s");
      const ramp = (length) => Array.from({ length }, (_, at) => at / length);
      const result = await run(model, { x: ramp(20_000) }, { ensemble: { k: ramp(1000) }, reduce: "sum", threads: 2 });
      return [...result.numbers("s")];
    };
    const { tab, problems, workers } = await fromScriptTag();
    expect(await tab.evaluate(`(${ensemble})(tilth)`)).toEqual(await ensemble(tilth));
    expect([problems, workers.length]).toEqual([[], 3]);
  });

  test("works from another origin, as from a CDN", async () => {
    const cdn = await serve({
      folders: { "/": root("dist/browser") },
      headers: { "access-control-allow-origin": "*" },
    });
    const site = await serve({
      texts: {
        "/index.html": page("/app.js").replace(POLICY, ""),
        "/app.js": app(`${cdn.url}/tilth.js`),
        "/line.csv": CSV,
      },
    });
    await expectSameBitsFromWorkers(await visit(site.url));
  });

  /** A copy, as npm would install it: Vite treats a linked package as source. */
  function viteProject(html) {
    const installed = ["package.json", ...readdirSync(root("dist/browser")).map((name) => `dist/browser/${name}`)];
    const files = Object.fromEntries(installed.map((path) => [`node_modules/tilth/${path}`, readFileSync(root(path))]));
    return {
      root: folderWith({
        ...files,
        "package.json": "{}",
        "index.html": html,
        "app.js": app("tilth/browser"),
        "public/line.csv": CSV,
      }),
      logLevel: "error",
    };
  }

  test("works in a Vite build", async () => {
    const project = viteProject(page("/app.js"));
    await build(project);
    await expectSameBitsFromWorkers(await visit((await serve({ folders: { "/": join(project.root, "dist") } })).url));
  });

  test("works in Vite's development server", async () => {
    const server = await (
      await createServer({
        ...viteProject(page("/app.js").replace(POLICY, "")),
        server: { host: "127.0.0.1", port: 0 },
      })
    ).listen();
    onTestFinished(() => server.close());
    await expectSameBitsFromWorkers(await visit(server.resolvedUrls.local[0]));
  });

  test("a registered activation goes to the worker, and gives the bits that Node gives", async () => {
    const { tab, workers } = await fromScriptTag();
    const trainWithMish = async ({ register, parseModel, train } = globalThis.tilth) => {
      register("activation", "mish", { purpose: "Smooth", expression: "x * tanh(softplus(x))" });
      const model = parseModel("input x\nparam k = 1\noutput y = k * x");
      const options = { targets: { y: "y" }, learn: { k: ["x"] }, activation: "mish", epochs: 3, device: "core" };
      const fitted = await train(model, { x: [1, 2, 3, 4, 5], y: [1, 4, 9, 16, 25] }, options);
      return [...(await fitted.predict({ x: [1.5, 6] })).numbers("y")];
    };
    expect(await tab.evaluate(trainWithMish)).toEqual(await trainWithMish(tilth));
    expect(workers.length).toBeGreaterThan(0);
  });

  test("long work reports progress, leaves the page responsive, and can be cancelled", async () => {
    const { tab } = await fromScriptTag();
    const outcome = await tab.evaluate(async () => {
      const { parseModel, parseCsv, run, train, TilthError } = globalThis.tilth;
      const model = parseModel("input x\nparam k = 1\nstate s = 0\ns += k * sin(x + s)\noutput y = k * x");
      const x = Array.from({ length: 3000 }, (_, row) => row / 3000);
      const [training, running] = [new AbortController(), new AbortController()];
      const onProgress = ({ epoch }) => epoch === 3 && training.abort();
      const fitted = await train(
        model,
        { x, y: x },
        {
          targets: { y: "y" },
          learn: { k: ["x"] },
          epochs: 1e6,
          patience: Infinity,
          signal: training.signal,
          onProgress,
        },
      );
      const long = run(
        model,
        { x },
        {
          outputs: ["s"],
          ensemble: { k: Array(1e5).fill(1) },
          reduce: "last",
          signal: running.signal,
          onProgress: () => running.abort("enough"),
        },
      );
      const error = await train(model, parseCsv("x,y\n1,2\nbad,3\n", { file: "f.csv" }), { targets: { y: "y" } }).catch(
        (thrown) => thrown,
      );
      return [
        fitted.stop,
        (await fitted.predict({ x: [1] })).rows,
        await long.catch((reason) => reason),
        error instanceof TilthError && error.message,
      ];
    });
    expect(outcome).toEqual(["cancelled", 1, "enough", expect.stringContaining("f.csv, line 3")]);
  });

  test("ONNX Runtime is fetched only when a network needs it, and takes WebGPU if there is one", async () => {
    const { tab, server } = await fromScriptTag();
    const { inputs, outputs } = JSON.parse(readFileSync(root("test/fixtures/networks.json"), "utf8"));
    const attempt = (task, device) =>
      tab.evaluate(
        async ([[u, v], task, device]) => {
          const { parseModel, run, fit } = globalThis.tilth;
          const model = parseModel("param a = 0\nparam b = 0\nparam k = 1\noutput y = k * a");
          const options = {
            device,
            networks: {
              "a,b": { onnx: new Uint8Array(await (await fetch("/net.onnx")).arrayBuffer()), predictors: ["u", "v"] },
            },
          };
          const data = { u: [u], v: [v], y: [1] };
          if (task === "fit")
            return fit(model, data, { ...options, targets: { y: "y" } }).then(({ report, parameters }) => [
              report.device,
              1 / parameters.k,
            ]);
          return run(model, data, options).then(
            (result) => [result.attrs.device, result.numbers("y")[0]],
            (error) => error.message,
          );
        },
        [inputs[0], task, device],
      );
    expect(await attempt("run")).toContain("useOnnxRuntime");
    await tab.evaluate('tilth.useOnnxRuntime("/ort/ort.webgpu.min.mjs"); work()');
    expect(server.requested.filter((path) => path.startsWith("/ort/"))).toEqual([]);
    const results = [await attempt("run"), await attempt("fit", "wasm")];
    expect(results.map(([device]) => device)).toEqual(["webgpu", "wasm"]);
    expectClose(
      results.map(([, value]) => value),
      [outputs[0][0], outputs[0][0]],
      1e-5,
    );
  });

  test("the element's messages name its attributes, or the fields of a script's view", async () => {
    const { tab } = await fromScriptTag();
    await tab.evaluate('document.querySelector("tilth-model").removeAttribute("map")');
    await tab.getByText('with the attribute map="x=COLUMN", or give it one value with the attribute set').waitFor();
    await tab.evaluate(() => {
      const model = globalThis.tilth.parseModel("input x\nstate s = 0\ns += x\noutput s");
      return document.querySelector("tilth-model").show({ model, data: { x: [1, Number.NaN, 3] } });
    });
    await tab.getByText("the view's interpolate").waitFor();
  });

  test("trainAndValidate runs in the worker, with Node's bits", async () => {
    const validate = async ({ parseModel, trainAndValidate }) => {
      const x = Array.from({ length: 40 }, (_, row) => row / 40);
      const options = { targets: { y: "y" }, learn: { k: ["x"] }, epochs: 3, folds: 2, onProgress: () => {} };
      const model = parseModel("input x\nparam k = 1 in [0, 3]\noutput y = k * x");
      const { fitted, crossValidation } = await trainAndValidate(model, { x, y: x }, options);
      return [fitted.cost, crossValidation.scores];
    };
    const { tab, workers } = await fromScriptTag();
    expect(await tab.evaluate(`(${validate})(tilth)`)).toEqual(await validate(tilth));
    expect(workers).toHaveLength(1);
  });

  test("the element follows its sliders and attributes, and shows names and errors as text", async () => {
    const { tab, problems } = await fromScriptTag();
    await tab.getByRole("slider", { name: "k" }).focus();
    for (let press = 0; press < 25; press++) await tab.keyboard.press("ArrowRight");
    await tab.getByText("NSE 1.000").waitFor();
    // The line and the observations are in separate layers, and must coincide.
    const [dots, line] = await tab
      .locator('[aria-label="line"] path')
      .evaluateAll((paths) => paths.map((path) => path.getAttribute("d").match(/[\d.]+/g)));
    expect(line).toEqual(dots);
    expect(await tab.evaluate('document.querySelector("tilth-model").values')).toEqual({ k: 2 });
    expect([
      await tab.locator("img, small b").count(),
      await tab.getByText("<img src").count(),
      await tab.getByText("<b>m</b>").count(),
      problems,
    ]).toEqual([0, 1, 1, []]);
    await tab.evaluate('document.querySelector("tilth-model").setAttribute("src", "/models/missing.eq")');
    await tab.getByText("the server answered 404").waitFor();
  });
});
