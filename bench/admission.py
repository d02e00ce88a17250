#!/usr/bin/env python3
"""Offers static networks more calls than they can carry, and checks that admission control keeps its word.

A protocol must serve 95% of the calls that it admits and keeps. It must also keep two thirds as many as the same
network serves with the best fixed number of calls, which is found by trying each number without admission control.
Exits with 1 if a row falls short.

usage: admission.py AIRHOP [SEEDS]
"""
import itertools
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

CALLS = 40
PROTOCOLS = ["tbp", "tdr", "qolsr"]
MACS = {"dcf": "dcf", "on-demand": "tdma", "distributed": "{tdma: {schedule: distributed}}"}
RADIOS = {
    "disc": "area: [700, 700]\nradio: {range: 250m, rate: 11Mbps}",
    "multirate": "area: [600, 600]\nradio: {rates: {11Mbps: 120m, 5.5Mbps: 180m, 2Mbps: 250m}}",
    "sinr": "area: [450, 450]\nradio: {propagation: {log-distance: {exponent: 3}}}",
}
TRAFFIC = {"voice": "voice: g711", "video": "cbr: {rate: 300kbps, size: 1000}"}


class Network(NamedTuple):
    radio: str
    mac: str
    traffic: str
    seed: int

    def scenario(self, routing: str, calls: int) -> str:
        """The calls start about half a second apart, and all last to the end."""
        qos = ", qos: {refused: block, retry: false}" if routing in PROTOCOLS else ""
        return (
            f"seed: {self.seed}\nduration: 70s\n{RADIOS[self.radio]}\nmac: {MACS[self.mac]}\n"
            f"routing: {routing}\nnodes: {{n: {{count: 20}}}}\n"
            f"flows: {{call: {{from: random, to: random, count: {calls}, start: 20s, every: [0.4s, 0.6s], "
            f"{TRAFFIC[self.traffic]}{qos}}}}}\n"
        )


def flows(airhop: str, scenario: str) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "overload.yaml"
        file.write_text(scenario)
        output = subprocess.run([airhop, "sim", file, "--json"], check=True, capture_output=True).stdout
    return list(json.loads(output)["flows"].values())


def best_fixed(airhop: str, network: Network) -> int:
    """The most calls that the network serves under `static` routing, over each number that it could be offered."""
    best = 0
    for calls in range(1, CALLS + 1):
        served = sum(flow["served"] for flow in flows(airhop, network.scenario("static", calls)))
        best = max(best, served)
        # Once the network is well overloaded, more calls only make it worse.
        if served < best * 0.7:
            break
    return best


def admission(airhop: str, network: Network, routing: str) -> tuple[int, int, int]:
    """How many calls were admitted, how many were kept to the end, and how many of those were served."""
    calls = flows(airhop, network.scenario(routing, CALLS))
    kept = [call for call in calls if call["kept"]]
    return sum(call["admitted"] for call in calls), len(kept), sum(call["served"] for call in kept)


def main() -> int:
    airhop, seeds = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 3
    print(f"{'radio':<11}{'MAC':<13}{'protocol':<10}{'admitted':>9}{'kept':>6}{'served':>8}{'best fixed':>12}")
    all_hold = True
    with ThreadPoolExecutor() as pool:
        for radio, mac in itertools.product(RADIOS, MACS):
            networks = [Network(radio, mac, traffic, seed) for traffic in TRAFFIC for seed in range(1, seeds + 1)]
            best = sum(pool.map(lambda network: best_fixed(airhop, network), networks))
            for routing in PROTOCOLS:
                runs = pool.map(lambda network: admission(airhop, network, routing), networks)
                admitted, kept, served = map(sum, zip(*runs))
                holds = served >= 0.95 * kept and 3 * kept >= 2 * best
                all_hold &= holds
                mark = "" if holds else "  falls short"
                print(f"{radio:<11}{mac:<13}{routing:<10}{admitted:>9}{kept:>6}{served:>8}{best:>12}{mark}", flush=True)
    return not all_hold


if __name__ == "__main__":
    sys.exit(main())
