"""TDMA's distributed schedule beside the on-demand one, each with its default frame and overheads."""
import math
from pathlib import Path
from typing import Any

from measure import Command, in_turn, once, report
from saturation import Scenario
from virtual_time import sim
from waypoint_case import write_case

SCHEDULES = ("on-demand", "distributed")
SINR = {"rate": "24Mbps", "propagation": {"log-distance": {"exponent": 3}}}


def with_schedule(command: Command, schedule: str) -> Command:
    return [*command, "--set", f"mac={{tdma: {{schedule: {schedule}}}}}"]


def saturated(nodes: dict[str, Any], pairs: list[tuple[int, int]], **more: Any) -> Scenario:
    """Each flow offers more than a link can carry."""
    load = {"rate": "25Mbps" if "radio" in more else "12Mbps", "size": 1000}
    flows = {f"f{index}": {"from": f"n{a}", "to": f"n{b}", "poisson": load} for index, (a, b) in enumerate(pairs)}
    return {"duration": 15, "warmup": 5, "routing": "static", "nodes": {"n": nodes}, "flows": flows, **more}


def grid(side: int, spacing: int, **more: Any) -> Scenario:
    """Each node sends to the next in its row, and the last to the one before."""
    nodes = {"count": side * side, "placement": {"grid": {"spacing": spacing}}}
    pairs = [(node, node + 1 if (node + 1) % side else node - 1) for node in range(side * side)]
    return saturated(nodes, pairs, **more)


def goodput_cases() -> dict[str, Scenario]:
    line = {"placement": "line"}
    cell = {"count": 20, "placement": {"grid": {"spacing": 20}}}
    scattered = {"count": 50, "placement": {"random": {"connected": True}}}
    return {
        "one link": saturated({"count": 2, **line}, [(0, 1)]),
        "a chain of 8 hops": saturated({"count": 9, **line}, [(0, 8)]),
        "a chain of 3 hops, both ways": saturated({"count": 4, **line}, [(0, 3), (3, 0)]),
        "a cell of 20 senders": saturated(cell, [(node, (node + 1) % 20) for node in range(20)]),
        "a grid of 36 senders": grid(6, 200),
        "50 nodes with 10 flows": saturated(scattered, [(node, node + 10) for node in range(10)], area=[1000, 1000]),
        "a grid of 36 senders by SINR": grid(6, 60, radio=SINR),
    }


def tdma(airhop: Path, folder: Path) -> None:
    for name, scenario in goodput_cases().items():
        command = sim(airhop, folder / "saturated.yaml", scenario)
        central, own = (once(with_schedule(command, it), folder).json()["totals"]["goodput_bps"] for it in SCHEDULES)
        report(f"distributed TDMA, {name}", f"{own / central:.0%} of on-demand's goodput; {own / 1e6:.2f} against "
               f"{central / 1e6:.2f} Mb/s", own >= 0.6 * central)

    write_case(folder, 200, 60, 20, 1)
    moving: Command = [airhop, "sim", "case.yaml", "--json"]
    side = 1000 * math.sqrt(200 / 50)
    still = saturated({"count": 200}, [(node, node + 20) for node in range(20)], area=[side, side])
    for name, command in {
        "moving, AODV": moving,
        "moving, OLSR": [*moving, "--set", "routing=olsr"],
        "static, saturated": sim(airhop, folder / "saturated.yaml", still),
    }.items():
        yardstick, cost = in_turn([with_schedule(command, it) for it in SCHEDULES], folder)
        ratio = cost.seconds / yardstick.seconds
        delivery = [it.json()["totals"]["delivery"] for it in (cost, yardstick)]
        report(f"distributed TDMA, 200 nodes, {name}", f"{ratio:.1f} times on-demand's time; {cost}, delivers "
               f"{delivery[0]:.1%}; on-demand {yardstick}, {delivery[1]:.1%}", ratio <= 3)
