// A distributed TDMA schedule: whether it is settled, and a row for each node's scheduler.

import { createTable, find, setText } from "./dom.js";
import { formatCount, formatPercent, formatTime } from "./format.js";
/** @import {Network, Scene, ScheduleTotals, SchedulerState} from "./types.js" */

const MAX_SCHEDULER_ROWS = 60;
const SCHEDULER_HEADINGS = ["node", "announces", "knows", "slots", "bids", "refused", "clashes"];
const SCHEDULER_HINTS = [
  "Nodes in trouble come first",
  "Its announcement slot",
  "The neighbours that it knows",
  "The slots of the multiframe that it holds: reserved / needed / spare",
  "Those that it has bid for",
  "Its refused requests for an announcement slot, of all its requests",
  "Its announcement, or the number of its data slots, that clash",
];

/** @param {string} name @param {boolean} on @param {SchedulerState} state */
function schedulerRow(name, on, [slot, neighbours, [reserved, needed, spare, bids], [requests, refusals], announcementClashes, clashing]) {
  const clashes = [announcementClashes ? "ann." : "", clashing || ""].filter(Boolean).join(" + ");
  const cells = [name, slot ?? (on ? "none" : "down"), neighbours, `${reserved}/${needed}/${spare}`, bids, `${refusals}/${requests}`, clashes || "–"];
  return { cells: cells.map(String), inTrouble: on && (slot === null || clashes !== "") };
}

/** @param {Network} network @param {Scene} scene */
export function showSchedule(network, { schedule, nodes }) {
  if (!schedule) return;
  find("#slots-box").classList.add("distributed");
  find("#schedule").hidden = false;
  setText(find("#schedule summary"), `Schedule: ${schedule.headline}`);
  find("#schedule summary").className = schedule.settled ? "good" : "bad";
  const rows = schedule.nodes.map((state, node) => schedulerRow(network.nodes[node], nodes[node][2] === 1, state));
  rows.sort((a, b) => Number(b.inTrouble) - Number(a.inTrouble));
  const more = rows.splice(MAX_SCHEDULER_ROWS).length;
  const table = createTable(SCHEDULER_HEADINGS, rows.map(({ cells }) => cells));
  table.querySelectorAll("th").forEach((heading, column) => (heading.title = SCHEDULER_HINTS[column]));
  rows.forEach(({ inTrouble }, row) => table.tBodies[0].rows[row].classList.toggle("bad", inTrouble));
  if (more > 0) table.createCaption().append(`and ${more} more`);
  find("#schedule div").replaceChildren(table);
}

/** Says how the schedule fared in a run that has ended. @param {ScheduleTotals} totals @param {boolean} hasWarmup */
export function showScheduleTotals(totals, hasWarmup) {
  const { first_settled_s: first, settled_since_s: since, settled_share: share, unscheduled_nodes: unscheduled, bytes } = totals;
  const settling = first === null
    ? "The schedule never settled, so these figures are those of a network whose slots were missing or clashing throughout."
    : `The schedule first settled at ${formatTime(first)}, and was settled ${formatPercent(share)} of the time${hasWarmup ? " after the warm-up" : ""}${since === null ? ", and not at the end" : ""}.`;
  const missing = unscheduled > 0 ? ` At the end, ${formatCount(unscheduled)} of the nodes had no announcement slot.` : "";
  const line = find("#summary p");
  setText(line, `${settling}${missing} Its messages took ${formatCount(bytes)} bytes in all.`);
  line.classList.toggle("bad", first === null || unscheduled > 0);
  line.hidden = false;
}
