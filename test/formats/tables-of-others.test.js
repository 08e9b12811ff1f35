import { join } from "node:path";
import { open, parseCsv, parseModel, run, toColumns, toCsv } from "tilth";
import { createApp } from "tilth/edge";
import { describe, expect, test } from "vitest";
import { folderWith, tilth, tilthJson } from "../support/helpers.js";

/** In `text`, ¶ ends a line. */
function read(text, options) {
  const warnings = [];
  const data = parseCsv(text.replaceAll("¶", "\n"), {
    ...options,
    file: "f",
    onWarning: (each) => warnings.push(each),
  });
  return { data, columns: toColumns(data), warnings: warnings.join("\n") };
}

const GAP = Number.NaN;
const DAYS = ["2020-01-01", "2020-01-02"];
const TWO_DAYS = { date: DAYS, x: [1, 2] };

describe("the header", () => {
  test.each([
    ["behind #", "# made up¶#date;x¶2020-01-01;1¶2020-01-02;2", TWO_DAYS],
    ["behind #, below prose", "Some notes, in prose¶¶# date,  x¶¶ 2020-01-01, 1¶ 2020-01-02, 2", TWO_DAYS],
    ["behind #, above units", "# date,x¶# -,mm¶2020-01-01,1¶2020-01-02,2", TWO_DAYS],
    ["below notes in two cells", "Station,Bog¶Latitude,45.2¶date,x¶2020-01-01,1¶2020-01-02,2", TWO_DAYS],
    ["from NumPy", "# two words¶# t x¶0.0e+00 1.0e+00¶1.0e+00 2.0e+00", { t: [0, 1], x: [1, 2] }],
    ["below a comment with an open quote", '# a,"b¶date,x¶2020-01-01,1¶# c,"d¶2020-01-02,2', TWO_DAYS],
    ["with numbers for names", "date,10,20¶2020-01-01,1,3¶2020-01-02,2,4", { date: DAYS, 10: [1, 2], 20: [3, 4] }],
    ["without R's row names", '"date","x"¶"a",2020-01-01,1¶"b",2020-01-02,2', TWO_DAYS],
    ["without R's row numbers", "date x¶1 2020-01-01 1¶2 2020-01-02 2", TWO_DAYS],
    ["with tabs and spaces", "7.5¶a b c\tx¶1 2 3\t4¶5 6 7\t8", { a: [1, 5], b: [2, 6], c: [3, 7], x: [4, 8] }],
    ["with spaces in its names", "my plot\tx¶plot 1\t4¶plot 2\t8", { "my plot": ["plot 1", "plot 2"], x: [4, 8] }],
    ["of one column", "name¶plot 1¶plot 2", { name: ["plot 1", "plot 2"] }],
    ["of one column with decimal commas", "x¶1,5¶2,5", { x: [1.5, 2.5] }],
  ])("%s", (_, text, expected) => {
    const { columns, warnings } = read(text);
    expect([columns, warnings]).toEqual([expected, ""]);
  });

  test.each([1, 2, 6, 7, 8, 12])("of a TOA5 table with %i measurements", (count) => {
    const row = (first, cell) => [first, ...Array.from({ length: count }, (_, at) => cell(at))].join(",");
    const { data, columns } = read(
      [
        '"TOA5","Bog","CR300","77","CR300.Std.10","CPU:a.CR300","4242","Day"',
        row('"TIMESTAMP"', (at) => `"v${at}"`),
        row('"TS"', () => '"mV"'),
        row('""', () => '"Avg"'),
        row('"2020-01-01 00:00:00"', () => 1),
        row('"2020-01-02 00:00:00"', () => 2),
      ].join("¶"),
    );
    expect([columns.TIMESTAMP, columns.v0, data.get("v0").attrs.units]).toEqual([DAYS, [1, 2], "mV"]);
  });

  test.each([
    "oak,A,1.5¶ash,B,2.5",
    "oak,1¶ash,2",
    "oak;1,5¶ash;2,5",
    "2020-01-01,Ice,A¶2020-01-02,3,A",
    "01 1995 3 A¶01 1995 4 A",
    "1¶2",
  ])("is found to be absent in %j", (text) => expect(() => read(text)).toThrow(/no header.*`columns`/));

  test("can be given, replaced or declared absent", () => {
    const columns = ["date", "x"];
    expect(read("a,b¶c,d¶date,x¶2020-01-01,1¶2020-01-02,2", { header: 3 }).columns).toEqual(TWO_DAYS);
    expect(read("2020-01-01 1¶2020-01-02 2", { columns }).columns).toEqual(TWO_DAYS);
    expect(read("My gauge¶2020-01-01,1¶2020-01-02,2", { columns, header: "none" }).columns).toEqual(TWO_DAYS);
    expect(read("a,b¶c,d", { header: "none" }).columns).toEqual({ column1: ["a", "c"], column2: ["b", "d"] });
    expect(read("a,a¶2020-01-01,1¶2020-01-02,2", { columns })).toMatchObject({
      columns: TWO_DAYS,
      warnings: expect.stringContaining("line 1 is taken for a header"),
    });
    expect(() => read("1,2,3¶4,5,6", { columns })).toThrow("`columns` has 2 names, but f has 3 columns");
    expect(() => read("a,b¶1,2", { header: 9 })).toThrow("empty or absent");
  });
});

describe("no row vanishes", () => {
  test.each([
    ["plot,x¶#1,1¶#2,2", ["#1", "#2"], ""],
    ['plot,x¶"#a b",1¶7,2¶8,3', ["#a b", "7", "8"], ""],
    ["plot,x¶a,1¶# checked, twice¶b,2", ["a", "b"], ""],
    ["plot,x¶a,1¶#b,2", ["a", "#b"], "Kept 1 line"],
    ["plot,x¶a,1¶# b,2¶c,3", ["a", "c"], "Left out 1 line of f (first at line 3)"],
    ["plot,x¶1,1¶#2,2¶3,3", [1, 3], "Left out 1 line"],
    ["plot,x¶1,1¶#REF!,2¶3,3", ["1", "#REF!", "3"], ""],
    ["plot,x¶a,n.d.¶b,2¶c,3", ["a", "b", "c"], ""],
    ["plot,x¶a,broken¶b,2¶c,3", ["a", "b", "c"], ""],
    ["plot,x¶P1,M¶P2,2¶P3,3", ["P1", "P2", "P3"], ""],
    ["plot,x¶-,mm¶b,2¶c,3", ["b", "c"], ""],
    ["plot,x¶,ever¶1,2¶2,3", [1, 2], "line 2 is taken for units"],
    ["plot,x¶ctl,¶1,2¶2,3", ["ctl", "1", "2"], ""],
    ["plot,x¶a,1¶b,2¶Total,3¶Mean,1.5", ["a", "b"], "Left out 2 rows of totals in f (first at line 4)"],
    ["plot,x¶1,1¶2,2¶Total,9", [1, 2], "totals"],
    ["plot,date,x¶a,2020-01-01,1¶Total,,1¶b,2020-01-01,5", ["a", "b"], "totals"],
    ["plot,x¶a,1¶b,2¶Total,7", ["a", "b", "Total"], "line 4 is kept as a row"],
    ["plot,NA¶a,1¶b,2", ["a", "b"], "line 1 is taken for a header"],
    ["plot,x¶low,1¶high,4¶mean,2", ["low", "high", "mean"], ""],
    ["plot,date,x¶a,2020-01-01,1¶b,,1", ["a", "b"], "date is missing in 1 row (first at f, line 3)"],
  ])("%s", (text, plots, warning) => {
    const { columns, warnings } = read(text);
    expect(columns.plot).toEqual(plots);
    expect(warnings).toEqual(warning && expect.stringContaining(warning));
  });

  test("a total among dates that are in doubt is refused", () => {
    expect(() => read("date,x¶01/02/2020,1¶02/02/2020,2¶Total,3")).toThrow('line 4: "Total"');
  });

  test("every line is accounted for, in the library and by info", () => {
    const text = "Bog¶¶# fill value: -1¶year,doy,x¶-,-,mm¶2020,1,1¶,,¶# moved¶2020,2,-1¶2020,3,4¶Total,,5¶";
    const expected = {
      file: "f",
      title: [{ line: 1, text: "Bog" }],
      header: [{ line: 4, text: "year,doy,x" }],
      units: [{ line: 5, text: "-,-,mm" }],
      comments: [
        { line: 3, text: "# fill value: -1" },
        { line: 8, text: "# moved" },
      ],
      totals: [{ line: 11, text: "Total" }],
      blankLines: 2,
      gaps: [{ column: "x", code: -1, count: 1 }],
    };
    const { data } = read(text);
    expect([data.rows, data.time, data.readings]).toEqual([3, "time", [expected]]);
    const folder = folderWith({ f: text.replaceAll("¶", "\n") });
    expect(tilthJson(folder, "info f").readings).toEqual([expected]);
    expect(tilth(folder, "info f").stdout).toMatch(/title +line 1 +Bog\n +header +line 4 .*\n +units +line 5 /);
  });
});

describe("gap codes", () => {
  test.each([
    -99, -99.9, -999, -999.99, -6999, 7999, -99999, 9999.9, -32768, 9.97e36, 9.969209968386869e36, 1e20, -3.4028235e38,
  ])("%d is a gap, with a warning", (code) => {
    const { columns, warnings } = read(`x¶${code}¶3¶-2¶${code}`);
    expect(columns.x).toEqual([GAP, 3, -2, GAP]);
    expect(warnings).toContain(`Took ${code} for a gap in 2 rows of column "x" of f.`);
  });

  test.each([
    ["x¶-99¶-80¶300", {}, [-99, -80, 300]],
    ["x¶999¶1013¶990", {}, [999, 1013, 990]],
    ["x¶9999¶1200¶3", {}, [9999, 1200, 3]],
    ["# -999 marks a missing value¶x¶-999¶-900", {}, [GAP, -900]],
    ["# NODATA_value -77¶x¶-77.0¶1", {}, [GAP, 1]],
    ["# missing values: 12¶# gap-filled, in g m-2¶x¶12¶-2", {}, [12, -2]],
    ["x¶-999¶-9999¶1¶NA", { missing: "none" }, [-999, -9999, 1, GAP]],
    ["x¶M¶-7¶-9999¶9999¶1", { missing: [-7, "M"] }, [GAP, GAP, GAP, 9999, 1]],
  ])("%s with %j", (text, options, x) => {
    const { columns, warnings } = read(text, options);
    expect([columns.x, warnings]).toEqual([x, ""]);
  });

  test("a code is found in a column that also holds a bad cell, and a word in one that is declared numeric", () => {
    const { data } = read("date,x¶2020-01-01,1¶2020-01-02,oops¶2021-01-01,-999¶2021-01-02,2", { from: 2021 });
    expect([...data.numbers("x")]).toEqual([GAP, 2]);
    expect(read("a\tx¶5s\t14n¶USGS\tEqp¶USGS\t2")).toMatchObject({
      columns: { a: ["USGS", "USGS"], x: [GAP, 2] },
      warnings: expect.stringContaining("Took Eqp for a gap"),
    });
  });
});

describe("dates", () => {
  test.each([
    ["STN,YYYYMMDD,HH¶9,20200101,23¶9,20200101,24", ["2020-01-01T23:00:00", "2020-01-02T00:00:00"]],
    ["Datum,x¶2020010123,1¶2020010200,1", ["2020-01-01T23:00:00", "2020-01-02T00:00:00"]],
    ["time,x¶1701010100,1¶1701010160,1", [1701010100, 1701010160]],
    ["count,x¶20200101,1¶20209999,1¶20200103,1", undefined],
    ["YYYY,MM,DD¶2020,01,01¶2020,01,02", DAYS],
    ["when,x¶30.12.99,1¶31.12.99,1¶01.01.00,1", ["1999-12-30", "1999-12-31", "2000-01-01"]],
    ["when,x¶1-Jan-20,1¶2-Jan-20,1", DAYS],
    ["Date,Time¶1/13/20,11:30 AM¶1/13/20,12:30 PM", ["2020-01-13T11:30:00", "2020-01-13T12:30:00"]],
    ["year,doy¶2020,365¶2020,366", ["2020-12-30", "2020-12-31"]],
  ])("%s", (text, times) => {
    const { data, columns } = read(text);
    expect(columns[data.time]).toEqual(times);
  });

  test("an order that is in doubt must be given", () => {
    const text = "date,x¶20/01/01,1¶20/01/02,2";
    expect(() => read(text, { from: 2000 })).toThrow("`dateOrder");
    expect(read(text, { dateOrder: "ymd" }).columns).toEqual(TWO_DAYS);
    expect(read("date,x¶01/01/2020,1¶01/02/2020,2", { dateOrder: "mdy" }).columns).toEqual(TWO_DAYS);
    expect(read("date,x¶12/31/55,1").warnings).toContain("between 1969 and 2068");
  });

  test.each(["year,doy¶2001,365¶2001,366", "year,doy¶2000,366¶2000,367", "year,doy,hour¶2001,366,0¶2001,366,0.5"])(
    "%s runs past the end of the year",
    (text) => expect(() => read(text)).toThrow(/line 3: 200\d has no day 36/),
  );

  test("a column of zones moves the times to UTC, once", () => {
    const { data, columns } = read("datetime,tz_cd¶2020-03-08 01:30,PST¶2020-03-08 03:00,PDT");
    expect(columns.datetime).toEqual(["2020-03-08T09:30:00", "2020-03-08T10:00:00"]);
    expect(read(toCsv(data)).columns).toEqual(columns);
    expect(() => read("datetime,tz_cd¶2020-03-08 01:30,XYZ")).toThrow('line 2: "XYZ"');
  });

  test("31 December may be absent, but only from a leap year", async () => {
    const model = parseModel("state n = 0\nn += 1\noutput n");
    expect(toColumns(await run(model, read("year,yday¶2020,363¶2020,364¶2020,365¶2021,1").data)).n).toEqual([
      1, 2, 3, 4,
    ]);
    await expect(run(model, read("date¶2021-12-29¶2021-12-30¶2022-01-01").data)).rejects.toThrow("skips");
  });
});

describe("a table of sites", () => {
  const files = { "rows.csv": "site,x,lat\n7,1,5\n8,2,6\n", "sites.csv": "site,clay,x,lat\n008,?,9,6\n007,1,9,5\n" };

  test("has its own lines named, and its columns are not ignored without a word", async () => {
    const folder = folderWith(files);
    const warnings = [];
    const options = { by: "site", sites: join(folder, "sites.csv"), onWarning: (each) => warnings.push(each) };
    const data = await open(join(folder, "rows.csv"), options);
    expect(warnings).toEqual([expect.stringMatching(/Column "x" of .*sites.csv is not used/)]);
    expect(() => data.filter((row) => row === 1).numbers("clay")).toThrow('sites.csv, line 2: "?"');
  });
});

test("the command takes the options, and plot keeps its count of columns", () => {
  const folder = folderWith({ "a.txt": "1 -7\n2 3\n", "b.csv": "a,b\n1,2\n3,4\n" });
  expect(tilth(folder, "convert a.txt --header none --columns t,x --missing -7,-8").stdout).toBe("t,x\n1,\n2,3\n");
  expect(tilth(folder, "convert a.txt").stderr).toMatch(/--columns.*--header/);
  expect(tilth(folder, "plot a.txt --columns t,rain -o -").stdout).toContain("rain");
  expect(tilth(folder, "plot b.csv --columns 2 -o -").stdout).toContain("<svg");
});

test("a server takes the options with a CSV body, and passes on the warnings", async () => {
  const app = createApp({ models: { copy: "input x\noutput y = x" } });
  const post = async (path, body, type = "text/csv") => {
    const headers = { "content-type": type, accept: "application/json" };
    return (await app.request(path, { method: "POST", body, headers })).json();
  };
  const given = await post("/models/copy/simulate?header=none&columns=x,z&missing=-7,M", "-7,1\nM,1\n2,1\n");
  expect(given.columns.y).toEqual([null, null, 2]);
  expect((await post("/models/copy/simulate?header=2&missing=none", "a\nx\n-999\n1\n")).columns.y).toEqual([-999, 1]);
  expect((await post("/models/copy/simulate", "x\n-999\n1\n")).warnings[0]).toMatch(/Took -999.*missing=none/);
  expect((await post("/score", "obs,sim\n-999,1\n1,2\n3,3\n")).warnings[0]).toContain("Took -999");
  expect((await post("/models/copy/simulate", '{"data":{"x":[1]},"header":1}', "application/json")).status).toBe(422);
});

test("a row of empty cells is not left out silently, unless dates or the table's end show it", () => {
  const warningsOf = (text) => {
    const warnings = [];
    parseCsv(text, { onWarning: (message) => warnings.push(message) });
    return warnings;
  };
  expect(warningsOf("x,y\n1,2\n,\n3,4\n")).toEqual([expect.stringMatching(/1 row of empty cells.*line 3/)]);
  expect(warningsOf("x,y\n1,2\n\n3,4\n,\n")).toEqual([]);
  expect(warningsOf("date,y\n2001-01-01,2\n,\n2001-01-02,4\n")).toEqual([]);
});
