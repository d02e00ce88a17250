"""Writes the dashboards' JSON. With --check, fails if it is out of date, or has a key that Grafana's schema lacks."""

import json
import sys
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard

from panels import board, graph, network, number, states, words

GOODPUT = "8 * rate(@delivered_bytes_total[])"
DROPS = "sum(rate(@dropped_packets_total[]))"
FLOW_DROPS = "sum by (flow) (rate(@flow_dropped_packets_total[]))"


def percentile(share: float, metric: str) -> str:
    return f"histogram_quantile({share}, rate(@{metric}_bucket[]))"


BUCKETS = " Percentiles are estimated between fixed buckets; the summary has finer ones."

OVERVIEW = board("overview", "overview", "Whether quality of service holds, and if not, where and why.")
for panel in [
    number("Timing", "Whether the host keeps to real time. If not, the apps' own measurements are off.", "none",
           "@timing_trusted").mappings(words("in doubt", "trusted")),
    number("Goodput", "Payload that arrives.", "bps", GOODPUT),
    number("Loss", "The share that is lost of the packets whose fate is known.", "percentunit",
           f"{DROPS} / ({DROPS} + sum(rate(@delivered_packets_total[])))",
           [("blue", None), ("orange", 0.01), ("red", 0.05)]),
    number("Delay, p99", "From end to end." + BUCKETS, "s", percentile(0.99, "delay_seconds"),
           [("blue", None), ("orange", 0.15), ("red", 0.4)]),
    number("Unreserved flows", "Flows that ask for a reservation and have none.", "none",
           "sum(@flow_asking - @flow_admitted)", [("blue", None), ("orange", 1)]),
    number("Worst call", "The lowest mean opinion score so far. Below 3.6, many users are dissatisfied.", "none",
           "min(@flow_mos)", [("red", None), ("orange", 3.6), ("blue", 4.0)]).decimals(2),
    graph("Goodput", "Payload that arrives, in all and by flow.", "bps",
          {"all": GOODPUT, "{{flow}}": "8 * rate(@flow_delivered_bytes_total[])"}),
    graph("Delay", "From end to end. The line is ITU-T G.114's 150 ms for speech." + BUCKETS, "s",
          {f"p{it}": percentile(it / 100, "delay_seconds") for it in (50, 90, 99)}, 0.15),
    graph("Why packets are lost", "Lost data packets by reason.", "pps",
          {"{{reason}}": "rate(@dropped_packets_total[]) > 0"}),
    graph("Where packets are lost", "By the last node that had them.", "pps",
          {"{{node}}": "rate(@node_dropped_packets_total[]) > 0"}),
    graph("Lateness", "How long after its model time a real packet reached its node. A simulation has none.", "s",
          {f"p{it}": percentile(it / 100, "timing_lateness_seconds") for it in (50, 99)}, 0.01),
    graph("Time behind", "The share of the time for which the model ran more than 10 ms late.", "percentunit",
          {"behind": "rate(@timing_behind_seconds_total[])"}, 0.01),
]:
    OVERVIEW.with_panel(panel)

FLOWS = board("flows", "flows and voice", "What each flow asks for, and what it gets.")
for panel in [
    states("Reservations", "While a flow asks for one.", "{{flow}}",
           "@flow_admitted and @flow_asking == 1", "none", "held"),
    graph("Asked and granted", "In bits of IP packets.", "bps", {
        "{{flow}} asks": "8 * @flow_asked_bytes_per_second", "{{flow}} has": "8 * @flow_granted_bytes_per_second"}),
    graph("QoS ratio", "What has arrived in time so far, beside the share of the time with a reservation.",
          "percentunit", {"{{flow}} gets": "@flow_qos_ratio", "{{flow}} holds": "@flow_held_ratio"}, 0.9).min(0).max(1),
    graph("On time", "The share of the packets sent that arrive within the flow's delay bound.", "percentunit",
          {"{{flow}}": "rate(@flow_on_time_packets_total[]) / rate(@flow_sent_packets_total[])"}, 0.9).min(0),
    graph("Refusals and breaks", "Attempts that failed, by reason, and reserved paths that broke.", "cps", {
        "{{flow}}: {{reason}}": "rate(@flow_refusals_total[]) > 0", "{{flow}}: break": "rate(@flow_breaks_total[])"}),
    graph("Sent and delivered", "Payload.", "bps", {
        "{{flow}} sends": "8 * rate(@flow_sent_bytes_total[])",
        "{{flow}} gets": "8 * rate(@flow_delivered_bytes_total[])"}),
    graph("Loss", "The share that is lost of the packets whose fate is known.", "percentunit",
          {"{{flow}}": f"{FLOW_DROPS} / ({FLOW_DROPS} + sum by (flow) (rate(@flow_delivered_packets_total[])))"}, 0.01),
    graph("Delay, p99", "From end to end, beside the bound that a flow asks for." + BUCKETS, "s", {
        "{{flow}}": percentile(0.99, "flow_delay_seconds"), "{{flow}} bound": "@flow_delay_bound_seconds"}),
    graph("Call quality", "The mean opinion score of each call so far, by ITU-T G.107.", "none",
          {"{{flow}}": "@flow_mos"}, 3.6).min(1).max(4.5),
    graph("Jitter", "By RFC 3550: from the time stamps of real RTP, and otherwise from the packets' delays.", "s",
          {"{{flow}}": "@flow_rtp_jitter_seconds or @flow_jitter_seconds"}, 0.03),
    graph("Hops", "Of the last packet that arrived.", "none", {"{{flow}}": "@flow_hops"}).decimals(0),
]:
    FLOWS.with_panel(panel)

RADIO = board("radio", "radio and routing", "What the nodes do on the air.")
for panel in [
    network("Network", "The nodes and links at the end of the time range. The live view has their true places.",
            'sum by (id, title) (label_join(label_join('
            'airhop_node_up{instance="$run"}, "id", "", "node"), "title", "", "node"))',
            'sum by (id, source, target) (label_join('
            '8 * @link_rate_bytes_per_second > 0, "id", " > ", "source", "target"))'),
    graph("Neighbours", "How many nodes each reaches.", "none", {"{{node}}": "@node_neighbours"}).height(16),
    graph("Air time", "The share of the time in which a node sends.", "percentunit",
          {"{{node}}": "rate(@node_air_time_seconds_total[])"}),
    graph("Queues", "Packets that wait to be sent.", "none", {"{{node}}": "@node_queue_packets"}),
    graph("Trouble on the air", "Frames lost to an overlap, frames sent again, and packets given up on.", "cps", {
        it: f"sum(rate(@node_{it}_total[]))" for it in ("collisions", "retries", "failures")}),
    graph("Routing overhead", "Routing messages by type, counted at each hop, and a distributed schedule's.", "bps",
          {"{{type}}": "8 * rate(@control_bytes_total[])", "scheduling": "8 * rate(@schedule_bytes_total[])"}),
    graph("TDMA slots", "Counted for each sender. Far nodes share a slot, so they can outnumber a frame's.", "none", {
        "in a frame": "@frame_slots", "best effort": "sum(@node_scheduled_slots)", "reserved": "@reserved_slots",
        "clashing": "@clashing_slots"}),
    graph("Reserved air time", "Under qolsr: what a node and its neighbours have reserved.", "percentunit",
          {"{{node}}": "@node_load_ratio", "limit": "@load_limit_ratio"}),
    states("Distributed schedule", "Settled while every node has an announcement slot, and no slot clashes.",
           "schedule", "@schedule_settled", "unsettled", "settled").span(6),
    graph("Time to settle", "The latest time grows for as long as the schedule is unsettled.", "s",
          {"latest": "@schedule_settling_seconds", "first": "@schedule_first_settled_seconds"}).span(6),
    graph("Clashes", "What keeps a distributed schedule from being settled.", "none", {
        "nodes without an announcement slot": "@schedule_unscheduled_nodes",
        "announcements": "@schedule_clashing_announcements", "data slots": "@schedule_clashing_slots"}).span(6),
    graph("Contention", "For announcement slots, and the data slots that are yielded or abandoned.", "cps", {
        it: f"rate(@schedule_{it}_total[])"
        for it in ("requests", "refusals", "moves", "garbled", "yielded", "abandoned")}).span(6),
]:
    RADIO.with_panel(panel)


def main() -> None:
    register_default_plugins()
    encoder = JSONEncoder(indent=2, sort_keys=True)
    for name, builder in {"overview": OVERVIEW, "flows": FLOWS, "radio": RADIO}.items():
        file = Path(__file__).parent / "grafana" / "dashboards" / f"{name}.json"
        text = encoder.encode(builder.build()) + "\n"
        if sys.argv[1:] != ["--check"]:
            file.write_text(text)
        elif file.read_text() != text:
            sys.exit(f"{file} is out of date: run `make dashboards`")
        elif encoder.encode(Dashboard.from_json(json.loads(text))) + "\n" != text:
            sys.exit(f"{file} does not come back whole from Grafana's schema")


if __name__ == "__main__":
    main()
