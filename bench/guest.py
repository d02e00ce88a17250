"""`airhop sim --apps` beside the wall clock, which is how long `airhop run` takes."""
from pathlib import Path

from measure import Cost, in_turn, report
from saturation import Scenario
from virtual_time import sim


def with_apps(airhop: Path, folder: Path, scenario: Scenario, rounds: int = 3) -> Cost:
    return in_turn([[*sim(airhop, folder / "guest.yaml", scenario), "--apps"]], folder, rounds)[0]


def iperf3(nodes: int, seconds: int, scenario: Scenario) -> Scenario:
    last = f"n{nodes - 1}"
    client = {"name": "client", "node": "n0", "run": f"iperf3 --client {last} --time {seconds} --json", "wait": True,
              "figures": {"goodput_bps": "end.sum_received.bits_per_second"}}
    return scenario | {
        "routing": "static", "nodes": {"n": {"count": nodes, "placement": "line"}},
        "apps": [{"node": last, "run": "iperf3 --server --one-off"}, client],
    }


def start(airhop: Path, folder: Path) -> None:
    scenario: Scenario = {
        "nodes": {"n": {"count": 2, "placement": "line"}},
        "apps": [{"node": "n0", "run": "ping -c 1 n1", "wait": True}],
    }
    cost = with_apps(airhop, folder, scenario, rounds=5)
    report("a guest that sends one ping", f"{cost.seconds:.2f} s", cost.seconds < 2)


def transfer(airhop: Path, folder: Path) -> None:
    cost = with_apps(airhop, folder, iperf3(4, 60, {"radio": {"rate": "2Mbps"}, "mac": "tdma"}))
    summary = cost.json()
    speed = summary["duration_s"] / cost.seconds
    report("iperf3 TCP over three hops of 2 Mb/s TDMA", f"{speed:.1f} times real time; {summary['duration_s']:.1f} s "
           f"in {cost.seconds:.1f} s; {summary['apps']['client']['goodput_bps'] / 1e3:.0f} kb/s", speed >= 10)


def babel(airhop: Path, folder: Path) -> None:
    """On a grid. From the second minute on, one corner pings the other."""
    for nodes, seconds, target in [(25, 600, 50), (200, 300, 1)]:
        last = f"n{nodes - 1}"
        scenario: Scenario = {
            "duration": seconds, "mac": "dcf", "routing": "external",
            "nodes": {"n": {"count": nodes, "placement": "grid"}},
            "flows": {"ping": {"from": "n0", "to": last, "match": {"protocol": "icmp"}}},
            "apps": [{"node": "n", "run": "babeld -w -c /dev/null -S /run/babel-state air0"},
                     {"node": "n0", "run": f"ping -q -I 10.0.0.1 -c {seconds - 100} {last}", "start": 60}],
        }
        cost = with_apps(airhop, folder, scenario)
        speed, arrived = seconds / cost.seconds, cost.json()["flows"]["ping"]["delivered"]
        report(f"babeld on {nodes} nodes", f"{speed:.1f} times real time; {seconds} s in {cost.seconds:.1f} s; "
               f"{arrived} of {seconds - 100} pings arrive", speed >= target and arrived > 0)


def gigabit(airhop: Path, folder: Path) -> None:
    """A segment of 1,448 bytes takes a packet of 1,500."""
    cost = with_apps(airhop, folder, iperf3(2, 1, {"radio": {"rate": "1Gbps"}, "mac": "ideal"}), rounds=1)
    summary = cost.json()
    measured, right = summary["apps"]["client"]["goodput_bps"] / 1e6, 1000 * 1448 / 1500
    report("iperf3 TCP over 1 Gb/s", f"{measured:.1f} Mb/s of {right:.1f}; {cost.seconds / summary['duration_s']:.0f} "
           "times slower than real time", abs(measured / right - 1) < 0.01)
