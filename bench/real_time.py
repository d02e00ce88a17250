"""`airhop run` beside a bare relay of packets, at scale, and overloaded. All traffic stays in namespaces made here."""
import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, Callable, Iterator
from unittest.mock import patch

from measure import Command, built, in_turn, report
from saturation import Scenario
from virtual_time import sim

PAIR: Scenario = {
    "radio": {"rate": "100Gbps"}, "mac": "ideal", "routing": "static",
    "nodes": {"n": {"count": 2, "placement": "line"}},
}


def output(command: Command) -> str:
    return subprocess.check_output(command, text=True)


def until(is_so: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not is_so():
        if time.monotonic() > deadline:
            raise SystemExit("waited a minute in vain")
        time.sleep(0.01)


@contextmanager
def started(command: Command, **streams: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


class Network:
    def __init__(self, airhop: Path, process: "subprocess.Popen[str]", log: Path) -> None:
        self.airhop, self.process, self.log = airhop, process, log

    def inside(self, node: str) -> Command:
        return [self.airhop, "exec", "--network", "bench", node, "--"]

    def megabytes(self, field: str = "VmRSS") -> float:
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024

    def end(self) -> Any:
        self.process.send_signal(signal.SIGINT)
        return json.loads(self.process.communicate()[0])


@contextmanager
def running(airhop: Path, folder: Path, scenario: Scenario) -> Iterator[Network]:
    file, log = folder / "bench.yaml", folder / "log"
    file.write_text(json.dumps(scenario))
    command: Command = [airhop, "run", file, "--json", "--listen", "127.0.0.1:0"]
    with log.open("w") as errors, started(command, stdout=subprocess.PIPE, stderr=errors) as process:
        until(lambda: "airhop exec" in log.read_text() or process.poll() is not None)
        if process.poll() is not None:
            raise SystemExit(log.read_text())
        yield Network(airhop, process, log)


@contextmanager
def relayed() -> Iterator[list[Command]]:
    """Two namespaces that tun_relay.c joins."""
    def has_tun(process: int) -> bool:
        return "tun1" in Path(f"/proc/{process}/net/dev").read_text()

    with started(["unshare", "-n", built("tun_relay.c")]) as relay, started(["unshare", "-n", "sleep", "600"]) as far:
        until(lambda: has_tun(relay.pid) and Path(f"/proc/{far.pid}/comm").read_text() == "sleep\n")
        ends: list[Command] = [["nsenter", "-n", "-t", str(process.pid)] for process in (relay, far)]
        output([*ends[0], "ip", "link", "set", "tun1", "netns", str(far.pid)])
        for i, end in enumerate(ends):
            output([*end, "sh", "-c", f"ip address add 10.0.0.{i + 1}/24 dev tun{i} && ip link set tun{i} up"])
        yield ends


def iperf(near: Command, far: Command, address: str, *flags: str) -> float:
    """What arrives, in Mb/s."""
    with started([*far, "iperf3", "--server", "--one-off"], stdout=subprocess.DEVNULL):
        until(lambda: output([*far, "ss", "-Htl"]))
        result = json.loads(output([*near, "iperf3", "--json", "--client", address, *flags]))
    return float(result["end"]["sum_received"]["bits_per_second"]) / 1e6


def ping(near: Command, count: int = 300) -> float:
    """The median round trip, in microseconds."""
    done = subprocess.run([*near, "ping", "-c", str(count), "-i", "0.01", "-W", "1", "10.0.0.2"], capture_output=True)
    return 1000 * median(map(float, re.findall(r"time=([0-9.]+)", done.stdout.decode()) or ["inf"]))


def medians(rounds: list[list[float]]) -> list[float]:
    return [median(figures[side] for figures in rounds) for side in range(2)]


def link(airhop: Path, folder: Path) -> None:
    with running(airhop, folder, PAIR) as network, relayed() as relay:
        both = [[network.inside("n0"), network.inside("n1")], relay]
        rounds = [[iperf(near, far, "10.0.0.2", "--time", "3") for near, far in both] for _ in range(5)]
        ours, theirs = medians(rounds)
        report("TCP on an ideal link", f"{ours / theirs:.0%} of the relay's; {ours:.0f} against {theirs:.0f} Mb/s",
               ours >= 0.7 * theirs)
        ours, theirs = medians([[ping(near) for near, _ in both] for _ in range(3)])
        report("ping on it", f"{ours:.0f} us against the relay's {theirs:.0f}", ours <= theirs + 100)


def hops(airhop: Path, folder: Path) -> None:
    """The crowd roams beside the chain, within earshot of it. The chain's nodes are the readiest to relay."""
    scenario: Scenario = {
        "area": [1400, 1400], "radio": {"range": 250, "rate": "54Mbps"}, "mac": {"dcf": {"standard": "802.11a"}},
        "routing": "olsr",
        "nodes": {"c": {"count": 4, "placement": "line", "position": [400, -150], "willingness": 7},
                  "n": {"count": 96, "mobility": {"waypoint": {"speed": [1, 10]}}}},
    }
    kinds: list[tuple[str, Scenario, list[str]]] = [
        ("UDP", {"cbr": {"rate": "15Mbps", "size": 1448}}, ["-u", "-b", "15M", "-l", "1448"]),
        ("TCP", {"tcp": {}}, ["--congestion", "cubic"]),
    ]
    for name, traffic, flags in kinds:
        flows = {"f": {"from": "c0", "to": "c3", "start": 15, **traffic}}
        command = sim(airhop, folder / "sim.yaml", scenario | {"duration": 45, "flows": flows})
        wanted = in_turn([command], folder, rounds=1)[0].json()["flows"]["f"]["goodput_bps"] / 1e6
        with running(airhop, folder, scenario) as network:
            time.sleep(15)
            real = iperf(network.inside("c0"), network.inside("c3"), "c3", "--time", "30", *flags)
            late = network.end()["timing"]["lateness_s"]["p99"]
        report(f"{name} over three hops among 100 nodes", f"{real:.2f} Mb/s against sim's {wanted:.2f}; p99 lateness "
               f"{late * 1e6:.0f} us", abs(real / wanted - 1) <= 0.03 and late < 1e-3)


def namespaces(airhop: Path, folder: Path) -> None:
    began = time.perf_counter()
    with running(airhop, folder, {"area": [4500, 4500], "nodes": {"n": {"count": 1000}}}) as network:
        ready = time.perf_counter() - began
        output([*network.inside("n999"), "true"])
        megabytes, began = network.megabytes("VmHWM"), time.perf_counter()
        network.end()
        gone = time.perf_counter() - began
    report("1,000 namespaces", f"ready in {ready:.1f} s, gone in {gone:.1f} s, {megabytes:.0f} MB",
           ready <= 5 and gone <= 3 and megabytes < 100)


def machines(airhop: Path, folder: Path) -> None:
    """Nodes that each have an app, and so a list of processes and mounts of their own. The image is BusyBox."""
    root = folder / "root"
    (root / "bin").mkdir(parents=True)
    for name in ["sh", "sleep"]:
        shutil.copy(output(["which", "busybox"]).strip(), root / "bin" / name)
    output(["tar", "--create", "--file", folder / "image.tar", "--directory", root, "."])

    def times_to_start(count: int, settings: Scenario) -> tuple[float, float]:
        """Until the network is ready, and until all apps have run their first command."""
        apps = [{"node": "n", "run": "echo started; exec sleep 600"}]
        scenario: Scenario = {"area": [4500, 4500], "nodes": {"n": {"count": count} | settings}, "apps": apps}
        began = time.perf_counter()
        with running(airhop, folder, scenario) as network:
            ready = time.perf_counter() - began
            until(lambda: network.log.read_text().count("] started") == count)
            all_run = time.perf_counter() - began
            network.end()
        return ready, all_run

    with patch.dict(os.environ, XDG_CACHE_HOME=str(folder / "cache")):
        times_to_start(1, {"image": "image.tar"})
        ready, all_run = times_to_start(50, {"image": "image.tar"})
    report("50 nodes of one unpacked image", f"ready in {ready:.2f} s, all apps run by {all_run:.2f} s", all_run <= 5)
    ready, all_run = times_to_start(1000, {})
    report("1,000 nodes with an app each", f"ready in {ready:.1f} s, all apps run by {all_run:.1f} s", ready <= 5)


def calls(airhop: Path, folder: Path) -> None:
    scenario: Scenario = {
        "area": [2000, 2000], "radio": {"range": 250, "rate": "54Mbps"},
        "nodes": {"n": {"count": 200, "mobility": {"waypoint": {"speed": [1, 10]}}}},
        "flows": {"call": {"from": "n", "to": "n", "count": 50, "start": [1, 10], "voice": "g711"}},
    }
    with running(airhop, folder, scenario) as network:
        sizes = []
        for _ in range(2):
            time.sleep(300)
            sizes.append(network.megabytes())
        summary = network.end()
    trusted = summary["timing"]["trusted"]
    report("200 nodes and 50 calls", f"trusted: {trusted}; {sizes[0]:.1f} MB after 5 minutes, {sizes[1]:.1f} after 10; "
           f"delivers {summary['totals']['delivery']:.1%}", trusted and sizes[1] <= 1.1 * sizes[0])


def overload(airhop: Path, folder: Path) -> None:
    """For two seconds, ten million packets a second."""
    flows = {"f": {"from": "n0", "to": "n1", "count": 10, "start": 2, "stop": 4, "cbr": {"rate": "80Mbps", "size": 10}}}
    with running(airhop, folder, PAIR | {"flows": flows}) as network:
        waits, before = [], network.megabytes()
        time.sleep(2)
        for _ in range(10):
            began = time.perf_counter()
            output([airhop, "ctl", "--network", "bench", "routes", "n0"])
            waits.append(time.perf_counter() - began)
            time.sleep(0.2)
        until(lambda: ping(network.inside("n0"), count=1) < 1000)
        after, peak = ping(network.inside("n0")), network.megabytes("VmHWM")
        trusted = network.end()["timing"]["trusted"]
        warned = "warning" in network.log.read_text()
    report("overload", f"warned: {warned}, trusted: {trusted}; {before:.0f} to {peak:.0f} MB; the shell answers within "
           f"{max(waits) * 1e3:.0f} ms; ping afterwards {after:.0f} us",
           warned and not trusted and peak < before + 50 and max(waits) < 1 and after < 1000)
