#!/usr/bin/env python3
"""Holds airhop's 802.11 against ns-3, ns-2, theory and real traffic, and `sim --apps` against `run`. Exits with 1 if a
figure is out of bounds.

usage: validate.py AIRHOP [CASE...]
"""
import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any, Callable

from saturation import Case, Scenario
from validate_apps import apps_against_run
from waypoint_case import write_case

HERE = Path(__file__).parent
AIRHOP = sys.argv[1]


def sim(scenario: Scenario) -> Any:
    command = [AIRHOP, "sim", "/dev/stdin", "--json"]
    return json.loads(subprocess.check_output(command, input=json.dumps(scenario), text=True))


def mbps(scenario: Scenario) -> float:
    return float(sum(flow["goodput_bps"] for flow in sim(scenario)["flows"].values())) / 1e6


def compare(label: str, ours: float, theirs: float, bound: float) -> bool:
    off = ours / theirs - 1
    print(f"{label:<44}{ours:8.3f}{theirs:8.3f}{off:+8.1%}  {'within' if abs(off) <= bound else 'OUTSIDE'} {bound:.0%}")
    return abs(off) <= bound


def heading(title: str, peer: str) -> None:
    print(f"\n{title:<44}{'airhop':>8}{peer:>8}")


def at_equal_power(case: Case) -> Scenario:
    """As ns-3's range model has it: every node in range is equally loud, and SINR decides an overlap."""
    at = case.positions()
    pairs = [(a, b) for a in range(len(at)) for b in range(a) if math.dist(at[a], at[b]) <= 250]
    table = [{"between": [f"n{a}", f"n{b}"], "loss": 40} for a, b in pairs]
    return case.scenario() | {"radio": {"rate": case.mbps * 1e6, "propagation": {"table": table}}}


def against_ns3() -> list[bool]:
    heading("Saturated goodput, Mb/s", "ns-3")
    verdicts = []
    for row in csv.DictReader((HERE / "ns3-dcf-goodput.csv").read_text().splitlines()):
        case = Case(row["mode"], int(row["payload_bytes"]), row["layout"], int(row["size"]), row["rts"] == "1")
        label = f"{case.mode:<11}{case.payload:>5} B  {case.layout} of {case.size}{', RTS' * case.rts}"
        bound = 0.15 if case.layout != "cell" else 0.05 if case.size > 1 else 0.02
        agrees = compare(label, mbps(case.scenario()), float(row["goodput_mbps"]), bound)
        if not agrees and row["nist_goodput_mbps"]:
            print("  In ns-3 a frame may survive an overlap. Under `range` it never does.")
            ours = mbps(at_equal_power(case))
            agrees = compare("  both by SINR and the NIST error curves", ours, float(row["nist_goodput_mbps"]), bound)
        verdicts.append(agrees)
    return verdicts


def bianchi(senders: int, window: int, slot: float, success: float, collision: float) -> float:
    """Mb/s in packets of 1,472 bytes, by "Performance analysis of the IEEE 802.11 distributed coordination function".

    Times are in microseconds.
    """
    stages, low, high = int(math.log2(1024 / window)), 0.0, 1.0
    for _ in range(50):
        p = (low + high) / 2
        tau = 2 / (1 + window + p * window * sum((2 * p) ** stage for stage in range(stages)))
        low, high = (p, high) if 1 - (1 - tau) ** (senders - 1) > p else (low, p)
    idle, alone = (1 - tau) ** senders, senders * tau * (1 - tau) ** (senders - 1)
    return 1472 * 8 * alone / (idle * slot + alone * success + (1 - idle - alone) * collision)


def against_theory() -> list[bool]:
    heading("Bianchi's model, Mb/s", "model")
    verdicts = []
    for mode, rts, window, times in [
        ("802.11b@11", False, 32, (20, 1573, 1360)),
        ("802.11b@11", True, 32, (20, 2249, 402)),
        ("802.11a@54", False, 16, (9, 326, 282)),
        ("802.11a@54", True, 16, (9, 454, 86)),
    ]:
        for senders in (5, 10, 20, 30, 50):
            ours = mbps(Case(mode, 1472, "cell", senders, rts).scenario())
            label = f"{mode}, cell of {senders}{', RTS' * rts}"
            verdicts.append(compare(label, ours, bianchi(senders, window, *times), 0.05))

    heading("The rate anomaly in 802.11b, Mb/s", "model")
    scenario = Case("802.11b@11", 1472, "cell", 2, False).scenario()
    scenario |= {"duration": 200, "radio": {"rates": {"11Mbps": 100, "1Mbps": 250}}}
    scenario["nodes"]["n2"]["position"] = [210, 10]
    each = bianchi(2, 32, 20, (1573 + 12844) / 2, 12530) / 2
    for label, flow in zip(["the sender at 11 Mb/s", "the sender at 1 Mb/s"], sim(scenario)["flows"].values()):
        verdicts.append(compare(label, flow["goodput_bps"] / 1e6, each, 0.05))
    return verdicts


def deliveries(nodes: int, seconds: int, flows: int, seed: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_case(folder, nodes, seconds, flows, seed)
        ours = json.loads(subprocess.check_output([AIRHOP, "sim", folder / "case.yaml", "--json"]))["totals"]
        command = ["ns", str(HERE / "peers/ns2_peer.tcl"), str(nodes), "moves.ns2", "flows.txt", str(seconds)]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    theirs = next(json.loads(line) for line in printed.splitlines() if line.startswith("{"))
    return ours["delivery"], theirs["received"] / ours["sent"]


def against_ns2() -> list[bool]:
    heading("AODV's delivery, mean of five seeds", "ns-2")
    verdicts = []
    for nodes, seconds, flows in [(50, 100, 10), (200, 60, 20)]:
        ours, theirs = map(fmean, zip(*(deliveries(nodes, seconds, flows, seed) for seed in range(1, 6))))
        verdicts.append(ours >= theirs - 0.02)
        print(f"{f'{nodes} nodes':<44}{ours:8.1%}{theirs:8.1%}{'' if verdicts[-1] else '  OUTSIDE 2 points'}")
    return verdicts


def against_ns3_olsr() -> list[bool]:
    heading("OLSR's delivery, seed 1", "ns-3")
    verdicts = []
    # ns-3 3.37 needs minutes for these, so its figures are stated: peers/ns3_peer.cc with --routing=olsr.
    for nodes, seconds, flows, theirs in [(50, 100, 10, 0.78), (200, 60, 20, 0.56)]:
        with tempfile.TemporaryDirectory() as name:
            write_case(Path(name), nodes, seconds, flows, 1)
            for feedback in ("false", "true"):
                routing = f"routing={{olsr: {{link_feedback: {feedback}}}}}"
                printed = subprocess.check_output([AIRHOP, "sim", f"{name}/case.yaml", "--json", "--set", routing])
                ours = json.loads(printed)["totals"]["delivery"]
                verdicts.append(ours >= theirs - 0.03)
                label = f"{nodes} nodes, link_feedback: {feedback}"
                print(f"{label:<44}{ours:8.1%}{theirs:8.0%}{'' if verdicts[-1] else '  OUTSIDE 3 points'}")
    return verdicts


def run_beside_iperf3(folder: Path, flows: Scenario) -> tuple[float, Any] | None:
    """What iperf3 got in Mb/s once it was under way, and the summary. None if the machine cannot carry traffic."""
    scenario = Case("802.11a@54", 1472, "cell", 1, False).scenario() | {"duration": None, "flows": flows}
    scenario["apps"] = [
        {"name": "server", "node": "n0", "run": "iperf3 --server --one-off --json --interval 4", "wait": True},
        {"node": "n1", "run": "iperf3 --client n0 --udp --bitrate 40M --length 1472 --time 9", "start": 1},
    ]
    (folder / "real.yaml").write_text(json.dumps(scenario))
    command = [AIRHOP, "run", str(folder / "real.yaml"), "--json", "--out", str(folder), "--force"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    if done.returncode == 3:
        print(f"Not run, since this machine cannot carry real traffic:\n{done.stderr}")
        return None
    done.check_returncode()
    report = json.loads((folder / "apps/server.out").read_text())
    return report["intervals"][1]["sum"]["bits_per_second"] / 1e6, json.loads(done.stdout)


def against_real_traffic() -> list[bool]:
    heading("Real iperf3 UDP on 802.11a at 54 Mb/s", "sim")
    call = {"from": "n1", "to": "n0", "dscp": 46, "start": 1, "cbr": {"rate": "68.8kbps", "size": 172}}
    with tempfile.TemporaryDirectory() as name:
        alone = run_beside_iperf3(Path(name), {})
        shared = alone and run_beside_iperf3(Path(name), {"call": call})
    if not alone or not shared:
        return []
    agrees = compare("goodput, Mb/s", alone[0], mbps(Case("802.11a@54", 1472, "cell", 1, False).scenario()), 0.03)
    voice, rest = (1e3 * part["delay_s"]["p99"] for part in (shared[1]["flows"]["call"], shared[1]["totals"]))
    print(f"p99 delay of a call from the same node: {voice:.2f} ms (at most 20), beside {rest:.1f} ms for iperf3")
    return [agrees, voice < 20]


CASES: dict[str, Callable[[], list[bool]]] = {
    "ns3": against_ns3, "theory": against_theory, "ns2": against_ns2, "olsr": against_ns3_olsr,
    "real": against_real_traffic, "apps": lambda: apps_against_run(AIRHOP),
}

if __name__ == "__main__":
    if not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"the cases are: {' '.join(CASES)}")
    all_verdicts = [verdict for name in sys.argv[2:] or CASES for verdict in CASES[name]()]
    print(f"\n{sum(all_verdicts)} of {len(all_verdicts)} checks hold.")
    sys.exit(not all(all_verdicts))
