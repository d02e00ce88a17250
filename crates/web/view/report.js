// Shows a run that has ended.

import { Dashboard } from "./dashboard.js";
import { createTable, find, setText } from "./dom.js";
import { formatClock, formatCount, formatPercent, formatRate, formatRatio, formatTime } from "./format.js";
import { RATE_WINDOW } from "./rates.js";
import { showScheduleTotals } from "./schedule.js";
/** @import {RunCharts, Summary, Timeline, Traffic} from "./types.js" */

const MAX_TABLE_ROWS = 500;
/** The milliseconds for which each frame shows during playback. */
const FRAME_INTERVAL = 125;

/** @param {Summary} summary */
function showSummary({ totals, flows }) {
  /** @param {[string, Traffic]} entry */
  const row = ([name, flow]) => [
    name, formatCount(flow.sent), formatCount(flow.delivered), formatPercent(flow.delivery), formatRate(flow.goodput_bps), formatTime(flow.delay_s.mean),
    formatTime(flow.delay_s.p99), formatPercent(flow.on_time ?? null), formatRatio(flow.qos_ratio ?? null), flow.mos?.toFixed(2) ?? "–",
    Object.entries(flow.dropped).map(([reason, count]) => `${reason} ${formatCount(count)}`).join(", ") || "–",
  ];
  const rows = Object.entries(flows).map(row);
  const more = rows.splice(MAX_TABLE_ROWS).length;
  if (more > 0) rows.push([`and ${formatCount(more)} more in summary.json`]);
  const headings = ["flow", "sent", "delivered", "delivery", "goodput", "mean delay", "p99", "on time", "QoS ratio", "MOS", "lost"];
  find("#summary div").append(createTable(headings, [row(["all traffic", totals]), ...rows]));
  find("#summary").hidden = false;
}

/** @param {{timeline: Timeline, summary: Summary, note?: string}} data @param {?RunCharts} charts */
export function showReport({ timeline: { network, frames, events }, summary, note }, charts) {
  const dashboard = new Dashboard(network);
  const last = frames.length - 1;
  const slider = /** @type {HTMLInputElement} */ (find("#slider"));
  const button = find("#play");
  const { doubt } = frames[last].figures;
  const kind = { sim: "simulation", run: "real-time run" }[summary.mode] ?? summary.mode;
  dashboard.setStatus(summary.interrupted ? `${kind}, interrupted` : kind, "", note ?? (doubt && `The apps' own measurements cannot be trusted: ${doubt}.`));
  showSummary(summary);
  if (summary.totals.schedule) showScheduleTotals(summary.totals.schedule, network.warmup > 0);
  for (const frame of frames) dashboard.map.extendBounds(frame);
  setText(find("#help"), "Keys on the map: n, p, arrows, +, −");
  find("#player").hidden = false;

  /** @param {number} index */
  const seek = (index, transition = 0) => {
    const frame = frames[index];
    const { time } = frame.figures;
    const before = frames.findLast(({ figures }) => figures.time <= time - RATE_WINDOW) ?? frames[0];
    slider.value = String(index);
    slider.ariaValueText = formatClock(time);
    const pastEvents = events.filter((event) => event.time <= time);
    dashboard.show({ frame, before, baseline: before.figures, charts, cursor: time, events: pastEvents }, transition);
  };
  let timer = 0;
  const stop = () => {
    clearInterval(timer);
    timer = 0;
    setText(button, "Play");
  };
  button.onclick = () => {
    if (timer) return stop();
    if (slider.valueAsNumber === last) seek(0);
    setText(button, "Pause");
    timer = setInterval(() => (slider.valueAsNumber < last ? seek(slider.valueAsNumber + 1, FRAME_INTERVAL) : stop()), FRAME_INTERVAL);
  };
  slider.max = String(last);
  slider.oninput = () => seek(slider.valueAsNumber);
  seek(last);
}
