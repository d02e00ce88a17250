// The JSON that airhop sends. `crates/metrics/src/timeline` makes it, and `crates/web/src/traffic.rs` the charts.

/**
 * @typedef {object} Network
 * @property {string} name
 * @property {string} mac
 * @property {string} routing
 * @property {string[]} [assumes] A run of release 1 has none.
 * @property {string} seed
 * @property {?number} duration
 * @property {number} warmup
 * @property {?number} slots
 * @property {?number} range
 * @property {number[]} rates
 * @property {string[]} nodes
 * @property {number} flows
 * @property {Record<string, string>} reasons
 */

/** @typedef {{sent: number, delivered: number, late?: number, bytes: number, delays: number, p99: ?number, dropped: Record<string, number>}} Counts */

/**
 * @typedef {object} Flow
 * @property {number} id
 * @property {string} name
 * @property {number[]} ends
 * @property {boolean} active
 * @property {Counts} counts
 * @property {number[]} path
 * @property {?number} mos
 * @property {?number} [qos_ratio]
 * @property {?string} asks
 * @property {?number} bound
 * @property {?number} granted
 * @property {?string} refused
 */

/** @typedef {{time: number, totals: Counts, flows: Flow[], behind: ?number, doubt: ?string}} Figures */
/** @typedef {[x: number, y: number, on: number, queued: number, dropped: number, air: number]} NodeState */
/** @typedef {[node: number, flow: ?number, slots: number[]]} SlotUse */
/** @typedef {[slot: ?number, neighbours: number, slots: number[], requestsAndRefusals: number[], announcementClashes: number, clashing: number]} SchedulerState */
/** @typedef {{settled: boolean, headline: string, nodes: SchedulerState[]}} Schedule */
/** @typedef {{nodes: NodeState[], links: {rate: number, mutual: boolean, ends: number[]}[], whole: boolean, slots: SlotUse[], schedule?: Schedule}} Scene */
/** @typedef {{figures: Figures, scene: Scene}} Frame */
/** @typedef {{time: number, tone: "plain" | "good" | "bad", text: string}} LogEvent */
/** @typedef {{network: Network, frames: Frame[], events: LogEvent[]}} Timeline */

/** @typedef {Record<"goodput" | "delay" | "loss", {svg: string, peak: number}>} TrafficCharts */
/** @typedef {{from: number, to: number, latest: number, totals: TrafficCharts, flows: Record<number, TrafficCharts>}} RunCharts */

/**
 * @typedef {object} Traffic
 * @property {number} sent
 * @property {number} delivered
 * @property {?number} delivery
 * @property {?number} goodput_bps
 * @property {{mean: ?number, p99: ?number}} delay_s
 * @property {Record<string, number>} dropped
 * @property {?number} [mos]
 * @property {?number} [qos_ratio]
 * @property {?number} [on_time]
 */

/** @typedef {{first_settled_s: ?number, settled_since_s: ?number, settled_share: ?number, unscheduled_nodes: number, bytes: number}} ScheduleTotals */
/** @typedef {{mode: string, interrupted?: boolean, totals: Traffic & {schedule?: ScheduleTotals}, flows: Record<string, Traffic>}} Summary */

export {};
