// The top and the bottom of the page: how the run stands, and how to make it again.

import { byId, download, make } from "#dom";
import { counted, duration, grouped, percent } from "#format";

/** @type {Record<string, [string, string]>} */
const ENDINGS = {
  evaluations: ["Finished: budget spent", "good"],
  time: ["Finished: time is up", "good"],
  generations: ["Finished: last generation", "good"],
  stagnation: ["Finished: no more progress", "good"],
  hypervolume: ["Finished: target reached", "good"],
  exhausted: ["Finished: every design tried", "good"],
  table: ["Results in a table", "good"],
  interrupted: ["Interrupted", "chosen"],
  error: ["Stopped by an error", "bad"],
};

/** @param {string} text @param {string} tone */
export function showStatus(text, tone) {
  Object.assign(byId("status"), { textContent: text, className: `badge ${tone}` });
}

/** @param {Page} page */
export function overview(page) {
  const { title, stopped_by: ending, fraction, front, recipe } = page;
  document.title = `${title} · Swarmfront`;
  byId("title").textContent = title;
  if (ending !== null) showStatus(...(ENDINGS[ending] ?? ["Finished", "good"]));
  else if (fraction !== null) showStatus(`Running: ${percent(fraction)}`, "live");
  else showStatus("Unfinished", "chosen");
  Object.assign(byId("progress"), { hidden: fraction === null, value: fraction ?? 0 });

  const figures = [
    ["On the front", grouped(front.feasible ? front.rows.length + front.rows_left_out : 0)],
    ["Evaluations", grouped(page.evaluations)],
    ["Search time", duration(page.seconds)],
    ["Peers", grouped(page.peers.length)],
  ];
  if (ending === "table") figures.length = 2;
  if (page.seconds_left !== null) figures.push(["Time left", duration(page.seconds_left)]);
  byId("figures").replaceChildren(
    ...figures.map(([name, value]) => make("div", make("dt", name), make("dd", value))),
  );
  const notice = notices(page).filter(Boolean).join(" ");
  Object.assign(byId("notice"), { textContent: notice, hidden: !notice });
  byId("front-title").textContent = front.feasible ? "Pareto front" : "Closest designs";

  const { study } = recipe;
  const isTimed = !recipe.repeats || ending === "time" || ending === "interrupted";
  const caveat = isTimed ? " This run depended on timing, so another may differ a little." : "";
  /** Text that has not changed is left alone, so that it can be selected on a live page. */
  const texts = {
    strategy: `Seed ${recipe.seed}, ${recipe.strategy}.${caveat} Save the study beside any files that it names, then:`,
    commands: recipe.commands,
    study: study ?? "It is too large for this page, and is in run.json.",
  };
  for (const [id, text] of Object.entries(texts)) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
  byId("save-study").hidden = study === null;
  byId("save-study").onclick = () => download("study.json", study ?? "");
}

/** @param {Page} page */
function notices({ front, stopped_by: ending, fraction, failures }) {
  const isLive = fraction !== null;
  const empty = isLive ? "Waiting for the first designs." : "This run has no design to show.";
  return [
    ending === null &&
      !isLive &&
      "This run has not ended, so this is what it last saved. If it was killed, swarmfront resume goes on with it.",
    front.rows.length === 0 && empty,
    front.rows.length === 0 && failures.length > 0 && "Evaluations failed, for the reasons below.",
    !front.feasible &&
      `No design meets the constraints${isLive ? " yet" : ""}. These came closest.`,
    front.rows_left_out > 0 &&
      `This page and its downloads leave out ${counted(front.rows_left_out, "row")} of front.csv.`,
    front.columns_left_out > 0 &&
      `This page and its downloads leave out ${counted(front.columns_left_out, "column")} of front.csv.`,
  ];
}
