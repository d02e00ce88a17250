// The whole page at one time. The live view and the report differ only in where its state comes from.

import { ChartRow } from "./charts.js";
import { createElement, find, setText } from "./dom.js";
import { FlowList } from "./flows.js";
import { formatClock, formatCount, formatPercent, formatRate } from "./format.js";
import { NetworkMap } from "./map.js";
import { linkStyle } from "./paint.js";
import { ratesBetween, totalDropped } from "./rates.js";
import { showSchedule } from "./schedule.js";
import { SlotGrid } from "./slots.js";
/** @import {Counts, Figures, Frame, LogEvent, Network, RunCharts} from "./types.js" */

/**
 * @typedef {object} ViewState
 * @property {Frame} frame The frame to show.
 * @property {Frame} before A frame of about a second earlier.
 * @property {Figures} baseline The counters that the rates are taken from. A page that has just opened has older ones than `before`.
 * @property {?RunCharts} charts
 * @property {number} cursor The time that is marked in the charts, in seconds.
 * @property {LogEvent[]} events
 */

const MAX_SHOWN_EVENTS = 100;

export class Dashboard {
  totals = new ChartRow(find("#totals"));
  flows = new FlowList();
  slots = new SlotGrid();
  nodeSelect = /** @type {HTMLSelectElement} */ (find("#choose"));
  /** @type {?ViewState} */
  state = null;
  /** @type {LogEvent | undefined | null} */
  lastEvent = null;
  onSelect = () => {};

  /** @param {Network} network */
  constructor(network) {
    this.network = network;
    this.map = new NetworkMap(network, () => {
      find("#routes").replaceChildren();
      this.showNode();
      this.onSelect();
    });
    document.title = `${network.name} · airhop`;
    setText(find("#name"), network.name);
    const facts = [`${formatCount(network.nodes.length)} nodes`, network.mac, network.routing, `seed ${network.seed}`];
    find("#facts").append(...facts.map((fact) => createElement("li", "", fact)));
    setText(find("#assumes"), `Assumes: ${network.assumes?.join(", ")}`);
    find("#assumes").hidden = !network.assumes?.length;
    find("#slots-box").hidden = network.slots === null;
    this.nodeSelect.add(new Option("Choose a node", ""));
    network.nodes.forEach((name, node) => this.nodeSelect.add(new Option(name, String(node))));
    this.nodeSelect.onchange = () => this.map.select(this.nodeSelect.value === "" ? null : Number(this.nodeSelect.value));
    const redraw = () => this.state && this.show(this.state, 0);
    new ResizeObserver(redraw).observe(find("#field"));
    new MutationObserver(redraw).observe(document.documentElement, { attributes: true });
  }

  /** @param {ViewState} state @param {number} transition The milliseconds that nodes take to reach their positions. */
  show(state, transition) {
    const { frame, before, baseline, charts, cursor, events } = state;
    const { network, map } = this;
    const { figures, scene } = frame;
    this.state = state;
    setText(find("#clock"), formatClock(figures.time) + (figures.time < network.warmup ? " (warm-up)" : ""));
    find("aside").style.setProperty("--cursor", String(charts ? (cursor - charts.from) / (charts.to - charts.from || 1) : 0));
    this.totals.show(ratesBetween(baseline, figures, network.warmup, ({ totals }) => totals), charts?.totals, "var(--accent)");
    this.flows.show(network, state);
    showSchedule(network, scene);
    this.slots.show(network, scene.slots, figures.time);
    this.showDrops(figures.totals);
    this.showEvents(events);
    this.showLegend(frame);
    this.showNode();

    // A path is not drawn while every packet on it is lost.
    map.flows = figures.flows.filter((flow) => flow.active).map((flow) => {
      const earlier = before.figures.flows.find(({ id }) => id === flow.id)?.counts;
      return earlier?.delivered === flow.counts.delivered && totalDropped(flow.counts) > totalDropped(earlier) ? { ...flow, path: [] } : flow;
    });
    map.losing = new Set([...scene.nodes.keys()].filter((node) => scene.nodes[node][4] > before.scene.nodes[node][4]));
    map.canvas.ariaLabel = `A map of ${scene.nodes.length} nodes and ${scene.links.reduce((sum, { ends }) => sum + ends.length / 2, 0)} links`;
    map.show(frame, transition);
  }

  /** Sets the status in the header, and the banner under it. @param {string} status @param {string} className @param {?string} warning */
  setStatus(status, className, warning) {
    setText(find("#status"), status);
    setText(find("#banner"), warning ?? "");
    find("#status").className = className;
    find("#banner").hidden = warning === null;
  }

  /** @param {Counts} totals */
  showDrops(totals) {
    const rows = Object.entries(totals.dropped).sort((a, b) => b[1] - a[1]).map(([reason, count]) => {
      const label = createElement("span", "", this.network.reasons[reason] ?? reason);
      label.title = reason;
      const bar = createElement("i");
      bar.style.width = `${(100 * count) / totalDropped(totals)}%`;
      return createElement("div", "drop", createElement("p", "", label, createElement("b", "", formatCount(count))), bar);
    });
    find("#drops").replaceChildren(createElement("p", "empty", `${formatCount(totalDropped(totals))} of ${formatCount(totals.sent)} so far`), ...rows);
  }

  /** @param {LogEvent[]} events */
  showEvents(events) {
    if (events.at(-1) === this.lastEvent) return;
    this.lastEvent = events.at(-1);
    const row = (/** @type {LogEvent} */ event) => createElement("li", "", createElement("time", "", formatClock(event.time)), createElement("span", event.tone, event.text));
    find("#events").replaceChildren(...events.slice(-MAX_SHOWN_EVENTS).reverse().map(row));
  }

  /** @param {Frame} frame */
  showLegend({ scene }) {
    /** @param {string} text @param {Partial<CSSStyleDeclaration>} style */
    const entry = (text, style) => {
      const sample = createElement("i");
      Object.assign(sample.style, style);
      return createElement("li", "", sample, text);
    };
    const { rates } = this.network;
    const entries = [3, 2, 1, 0].flatMap((rank) => {
      const rankRates = rates.filter((rate) => linkStyle(this.network, rate).name === `rate${rank}`);
      if (rankRates.length === 0) return [];
      const label = [...new Set([rankRates[0], rankRates[rankRates.length - 1]])].map(formatRate).join(" to ");
      return [entry(label, { borderTop: `${Math.max(rank, 1)}px solid var(--rate${rank})` })];
    });
    if (scene.links.some((links) => !links.mutual)) entries.push(entry("one way", { borderTop: "1px dashed" }));
    entries.push(entry("losing packets", { width: "11px", height: "11px", borderRadius: "50%", border: "2px solid var(--bad)" }));
    if (!scene.whole) entries.push(createElement("li", "bad", "too many links to draw them all"));
    find("#legend").replaceChildren(...entries);
  }

  showNode() {
    const node = this.map.selected;
    const { state } = this;
    this.nodeSelect.value = String(node ?? "");
    find("#node").hidden = node === null;
    if (node === null || !state) return;
    const [x, y, on, queued, dropped, air] = state.frame.scene.nodes[node];
    const duration = state.frame.figures.time - Math.max(state.before.figures.time, this.network.warmup);
    const airShare = formatPercent(duration > 0 ? (air - state.before.scene.nodes[node][5]) / duration : null);
    setText(find("#node h2"), this.network.nodes[node] + (on ? "" : " (down)"));
    setText(find("#node p"), `at ${Math.round(x)}, ${Math.round(y)} · on the air ${airShare}\n${queued} queued · ${formatCount(dropped)} lost here`);
  }
}
