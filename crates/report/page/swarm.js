// Who did the work, who came and went, and what failed.

import { byId, entry, make, track } from "#dom";
import { counted, duration, grouped, percent } from "#format";

const PHRASES = {
  joined: "joined",
  left: "left",
  lost: "was lost",
  idle: "sat idle",
  took_over: "took the run over",
  merged: "gave back its results",
  resumed: "The run was resumed",
};

/**
 * When a peer was in the run, and how it last went if it has gone. The coordinator's own process
 * never joins: it is there throughout.
 * @param {Page} page
 * @param {string} name
 */
function presence({ incidents, seconds }, name) {
  const isGuest = incidents.some(({ peer, what }) => peer === name && what === "joined");
  /** @type {number[][]} */
  const spans = [];
  let since = isGuest ? null : 0;
  let parting = "";
  for (const { peer, what, seconds: at } of incidents) {
    if (what === "took_over" || what === "merged") continue;
    if (peer !== name && !(peer === null && isGuest)) continue;
    if (since !== null) spans.push([since, at]);
    since = what === "joined" ? at : null;
    if (peer === name) parting = what === "joined" ? "" : what;
  }
  if (since !== null) spans.push([since, seconds]);
  return { spans, parting };
}

/** @param {Page} page */
export function swarm(page) {
  const all = page.peers.reduce((sum, peer) => sum + peer.evaluations, 0);
  const line = (
    /** @type {Peer} */ { name, slots, evaluations, busy_seconds: busy, demes, pace },
  ) => {
    const { spans, parting } = presence(page, name);
    const slotSeconds = slots * spans.reduce((sum, [from, to]) => sum + to - from, 0);
    const badge = parting
      ? [" ", make(parting === "lost" ? "span.badge.bad" : "span.badge", parting)]
      : [];
    const share = (/** @type {number} */ at) => Math.min(1, at / (page.seconds || 1));
    const used =
      busy !== null && slotSeconds > 0 ? ` ${percent(Math.min(1, busy / slotSeconds))}` : "";
    return make(
      "tr",
      make("td", name, ...badge),
      make("td", `${slots}`),
      make("td", `${demes ?? "–"}`),
      make("td", pace === null ? "–" : duration(pace)),
      make("td", grouped(evaluations), make("span.hint", ` ${percent(evaluations / (all || 1))}`)),
      make("td", busy === null ? "–" : duration(busy), make("span.hint", used)),
      make(
        "td",
        track(
          parting === "lost" ? "bad" : "live",
          spans.map((span) => span.map(share)),
        ),
      ),
    );
  };
  const names = ["Peer", "Slots", "Demes", "Pace", "Evaluations", "Busy", "Present"];
  byId("peers").replaceChildren(
    make("thead", make("tr", ...names.map((name) => make("th", name)))),
    make("tbody", ...page.peers.map(line)),
  );

  const incident = (/** @type {Incident} */ { seconds, peer, what, why }) => {
    const text = `${peer ?? ""} ${PHRASES[what]}${why && `: ${why}`}`.trim();
    return make(what === "lost" ? "li.bad" : "li", make("span.hint", duration(seconds)), text);
  };
  const notes = page.peers.flatMap(({ name, idle }) =>
    idle && idle.seconds > 0
      ? [`${name} had no work for ${duration(idle.seconds)}: ${idle.why}`]
      : [],
  );
  if (page.duplicated > 0) {
    notes.push(`${counted(page.duplicated, "late evaluation")} got a second copy on another peer`);
  }
  byId("idle").replaceChildren(...notes.map((note) => make("li", note)));
  byId("incidents").replaceChildren(...page.incidents.map(incident).reverse());

  const failures = page.failures.map(({ reason, count, example }) =>
    make("div", entry(reason, grouped(count)), make("p.hint", `The first: ${example}`)),
  );
  byId("failures").replaceChildren(...(failures.length > 0 ? failures : ["None"]));
}
