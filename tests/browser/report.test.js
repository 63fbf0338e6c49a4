// report.html, as a user opens and uses it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Desk, downloaded, drag, drawn, numbers, onScatter, shows } from "./support.js";

const [COST, DEFLECTION, SHEAR] = [4, 5, 6];
const tableRows = (page) => page.locator("#table tbody tr");

test("the plot has the front, and the compromise is the row that pick prints", async (t) => {
  const desk = new Desk(t);
  const page = await desk.report("welded-beam.toml");
  const objectives = (csv) => numbers(csv).map((row) => [row[COST], row[DEFLECTION]]);
  const [points, marks] = await drawn(page, "scatter");
  assert.deepEqual(points, objectives(desk.read("o/front.csv")));
  assert.deepEqual(marks, objectives(desk.run("pick o")));
  assert.equal((await drawn(page, "parallel"))[1].length, 100);
  assert.deepEqual(numbers(await downloaded(page)), numbers(desk.read("o/front.csv")));
  const binding = page.locator("#design .entry", { hasText: "binds" });
  const shearBinds = () => binding.filter({ hasText: "shear_stress" }).count();
  const nearLimit = (row) => row[SHEAR] >= 0.99 * 13600;
  assert.equal(await shearBinds(), Number(nearLimit(numbers(desk.run("pick o"))[0])));
  assert.equal(await binding.filter({ hasText: "buckling_load" }).count(), 0);
  const tight = numbers(desk.read("o/front.csv")).findIndex(nearLimit);
  assert.ok(tight >= 0, "the weld is at its limit somewhere on the front");
  await tableRows(page).nth(tight).click();
  await shows(page, "#design", "binds");
  assert.equal(await shearBinds(), 1);

  await page.selectOption("#colour", "deme");
  await shows(page, "#legend", "deme 3");
  assert.equal((await drawn(page, "growth"))[0].at(-1)[0], 25000);
  await page.selectOption("#against", "seconds");
  const { seconds } = JSON.parse(desk.read("o/summary.json"));
  assert.equal((await drawn(page, "growth"))[0].at(-1)[0], seconds);
});

test("a box on the plot filters the table, the lines and the download", async (t) => {
  const desk = new Desk(t);
  const page = await desk.report("welded-beam.toml");
  const front = numbers(desk.read("o/front.csv"));
  const between = (row) => (front[row][COST] + front[row + 1][COST]) / 2;
  const [left, bottom] = await onScatter(page, [between(79), 0]);
  await drag(page, await onScatter(page, [between(94), 0.005]), [left, bottom - 1]);
  await shows(page, "#count", "15 of 100");
  assert.equal(await tableRows(page).count(), 15);
  assert.equal((await drawn(page, "parallel"))[1].length, 15);
  assert.deepEqual(numbers(await downloaded(page)), front.slice(80, 95));
  await page.click("#clear");
  assert.equal(await tableRows(page).count(), 100);
});

test("spans on two axes filter together, and can be cleared", async (t) => {
  const desk = new Desk(t);
  const page = await desk.report("welded-beam.toml");
  const { x, y, width } = await page.locator("#parallel").boundingBox();
  const brush = (at, from, to) => drag(page, [at, y + from], [at, y + to]);
  const kept = async () => numbers(await downloaded(page));
  await brush(x + 44, 40, 200);
  const dear = await kept();
  assert.ok(dear.length > 0 && dear.every((row) => row[COST] > 10));
  await brush(x + width - 60, 140, 270);
  const narrow = await kept();
  assert.ok(narrow.length > 0 && narrow.length < dear.length);
  assert.ok(narrow.every((row) => row[COST] > 10 && row[3] < 3.5));
  await page.click("#clear");
  assert.equal((await kept()).length, 100);
});

test("the table sorts, and a row or a point that is clicked shows everywhere", async (t) => {
  const desk = new Desk(t);
  const page = await desk.report("welded-beam.toml");
  const front = numbers(desk.read("o/front.csv"));
  const point = (row) => [front[row][COST], front[row][DEFLECTION]];
  await page.click(`#sort-${DEFLECTION}`);
  await tableRows(page).first().click();
  await shows(page, "#design-hint", "Row 100.");
  await page.mouse.click(...(await onScatter(page, point(0))));
  await shows(page, "#design-hint", "Row 1.");
  assert.deepEqual((await drawn(page, "scatter"))[1], [point(99), point(0)]);
  assert.equal((await drawn(page, "parallel"))[2].length, 2);
  assert.deepEqual(numbers(await downloaded(page)), [front[99], front[0]]);
});

test("three objectives turn and can be brushed; six fit a phone", async (t) => {
  const desk = new Desk(t);
  const page = await desk.report("dtlz2.toml");
  const [before] = await drawn(page, "scatter");
  await page.fill("#turn", "70");
  const [turned] = await drawn(page, "scatter");
  assert.equal(turned.length, 100);
  assert.notDeepEqual(turned, before);
  await drag(page, await onScatter(page, [-0.8, 0.8]), await onScatter(page, [0.8, 0]));
  const count = await tableRows(page).count();
  assert.ok(count > 0 && count < 100, `${count}`);

  const phone = { viewport: { width: 375, height: 800 }, hasTouch: true, colorScheme: "dark" };
  const small = await desk.report("dtlz2.toml --set problem.objectives=6", phone);
  await small.selectOption("#y", { label: "f6" });
  const last = numbers(desk.read("o/front.csv")).map((row) => row.at(-1));
  assert.deepEqual(
    (await drawn(small, "scatter"))[0].map(([, y]) => y),
    last,
  );
  assert.equal(await small.evaluate(() => document.documentElement.scrollWidth), 375);
});

test("a large front has all its points, and they can be brushed and clicked", async (t) => {
  const desk = new Desk(t);
  const page = await desk.report(
    "zdt1.toml --set output.front_size=1500 --set stop.evaluations=150000",
  );
  const front = numbers(desk.read("o/front.csv")).map((row) => row.slice(-2));
  assert.equal(front.length, 1500);
  assert.deepEqual((await drawn(page, "scatter")).slice(0, -1).flat(), front);
  await drag(page, await onScatter(page, [0.5, 0.9]), await onScatter(page, [0.8, 0.01]));
  const kept = numbers(await downloaded(page)).map((row) => row.at(-2));
  assert.ok(kept.length > 100 && kept.every((f1) => f1 > 0.49 && f1 < 0.81));
  await page.click("#clear");
  await page.mouse.click(...(await onScatter(page, front[700])));
  await shows(page, "#design-title", "Chosen design");
  const [[f1]] = (await drawn(page, "scatter")).at(-1);
  assert.ok(Math.abs(f1 - front[700][0]) < 0.01);
});

test("a user's words and a model's messages stay text", async (t) => {
  const desk = new Desk(t);
  const markup = "</script><!--<img src=x onerror=alert(1)>";
  const model = `case $(cat) in *broken*) echo '${markup}' >&2; exit 1;; esac; echo '{"y": 1, "note": "@all"}'`;
  const study = {
    variables: [{ name: "kind", choices: [markup, "=cmd()", "broken"] }],
    objectives: [{ name: "y" }],
    evaluator: { command: ["sh", "-c", model] },
  };
  desk.write("s.json", JSON.stringify(study));
  const page = await desk.report("s.json");
  await shows(page, "#table", markup);
  await shows(page, "#failures", "kind = broken");
  await shows(page, "#failures .entry", markup);
  await page.mouse.move(...(await onScatter(page, [1, 1])));
  assert.equal(await page.locator("img").count(), 0);
  const csv = await downloaded(page);
  assert.equal(csv, desk.read("o/front.csv"));
  assert.match(csv, /^'=cmd\(\),1,'@all$/m);
});

test("one objective, nothing feasible and nothing at all each make sense", async (t) => {
  const desk = new Desk(t);
  const open = (formula, constraints = []) => {
    const [variables, objectives] = [[{ name: "x", min: 1, max: 2 }], [{ name: "y", formula }]];
    const study = { seed: 1, variables, objectives, constraints, stop: { evaluations: 5000 } };
    desk.write("s.json", JSON.stringify(study));
    return desk.report("s.json");
  };
  const single = await open("(x - 1.5)^2");
  await shows(single, "#design-title", "Best design");
  assert.equal(await tableRows(single).count(), 1);

  const infeasible = await open("x", [{ name: "reach", formula: "x", min: 3 }]);
  await shows(infeasible, "#notice", "No design meets the constraints");
  await shows(infeasible, "#design .entry", /reach.*broken/);

  const failed = await open("sqrt(-x)");
  await shows(failed, "#notice", "no design to show");
  await shows(failed, "#failures", /NaN or infinite.*5,000/);
  assert.ok(await failed.isHidden("#front"));
  for (const page of [single, infeasible]) {
    assert.doesNotMatch(await page.innerText("body"), /NaN|undefined|null|Infinity/);
  }
});

test("long names fit their axes, and a table with blank variables has a page", async (t) => {
  const desk = new Desk(t);
  const variables = [
    { name: "ribbed", type: "boolean" },
    { name: "height of the ribs", min: 1, max: 20, when: "ribbed" },
  ];
  const objectives = [{ name: "discomfort at speed" }, { name: "mass" }];
  desk.write("s.json", JSON.stringify({ variables, objectives }));
  const header = "ribbed,height of the ribs,discomfort at speed,mass";
  desk.write("t.csv", `${header}\nfalse,,9,1\ntrue,2,5,2\ntrue,11.5,1,4\n`);
  desk.run("report t.csv --study s.json");
  const page = await desk.open(`file://${desk.cwd}/t.csv.html`);
  await shows(page, "#status", "Results in a table");
  await shows(page, "#count", "3 of 3");
  assert.doesNotMatch(await page.innerText("body"), /NaN|undefined|null|Infinity/);
  const names = await page.evaluate(() => {
    const chart = echarts.init(document.getElementById("parallel"));
    const texts = chart.getZr().storage.getDisplayList();
    return texts.map((each) => {
      const { x, width } = each.getPaintRect();
      return [each.style.text, x >= 0 && x + width <= chart.getWidth()];
    });
  });
  for (const name of ["discomfort at speed (min)", "height of the ribs"]) {
    assert.deepEqual(
      names.find(([text]) => text === name),
      [name, true],
    );
  }
});
