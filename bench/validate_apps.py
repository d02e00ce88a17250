"""Real programs under `airhop sim --apps`, beside trusted runs of the same files under `airhop run`."""
import json
import subprocess
import tempfile
from functools import reduce
from pathlib import Path
from statistics import fmean
from typing import Any

from saturation import Scenario

SIM_SEEDS, RUN_SEEDS, ATTEMPTS = range(1, 6), range(1, 4), 3
CHAIN: Scenario = {"routing": "aodv", "nodes": {"n": {"count": 4, "placement": "line"}}}


def iperf3(flags: str) -> Scenario:
    client = {"name": "client", "node": "n0", "run": f"iperf3 --client n3 --time 10 --json {flags}", "start": 1,
              "wait": True, "figures": {"mbps": {"json": "end.sum_received.bits_per_second", "scale": 1e-6}}}
    return {"apps": [{"node": "n3", "run": "iperf3 --server --one-off"}, client]}


def sipp(load: str) -> Scenario:
    """The load is heavy enough to lower the score, which would otherwise be G.711's best under any clock."""
    caller = "ln -s /usr/share/sip-tester pcap && sipp -sn uac_pcap -i 10.0.0.1 -m 1 -nostdin n3"
    return {
        "duration": 10,
        "flows": {"call": {"from": "n0", "to": "n3", "match": {"protocol": "udp", "port": 6000}},
                  "load": {"from": "n0", "to": "n3", "poisson": {"rate": load, "size": 1000}, "start": 2}},
        "apps": [{"node": "n3", "run": "sipp -sn uas -i 10.0.0.4 -p 5060 -mp 6000 -m 1 -nostdin"},
                 {"node": "n0", "run": caller, "start": 1}],
    }


def cases(load: str) -> list[tuple[str, Scenario, str]]:
    return [
        ("iperf3 TCP, Mb/s", iperf3("--congestion cubic"), "apps.client.mbps"),
        ("iperf3 UDP at 4 Mb/s, Mb/s", iperf3("--udp --bitrate 4M"), "apps.client.mbps"),
        ("sipp's MOS beside a load", sipp(load), "flows.call.mos"),
    ]


def summary_of(command: list[str], file: Path, seed: int) -> Any:
    """None if the machine lacks something."""
    out = str(file.parent / "out")
    done = subprocess.run([*command, str(file), "--seed", str(seed), "--json", "--out", out, "--force"],
                          capture_output=True, text=True, timeout=300)
    if done.returncode not in (0, 3):
        raise SystemExit(f"{command} failed with seed {seed}:\n{done.stderr}")
    if done.returncode == 3:
        print(done.stderr)
        return None
    return json.loads(done.stdout)


def trusted_run(airhop: str, file: Path, seed: int) -> Any:
    for _ in range(ATTEMPTS):
        summary = summary_of([airhop, "run", "--listen", "127.0.0.1:0"], file, seed)
        if summary is None or summary["timing"]["trusted"]:
            return summary
    print("This machine was too busy for a trusted run.")
    return None


def figures(summaries: list[Any], field: str) -> list[float]:
    return [reduce(lambda part, key: part[key], field.split("."), summary) for summary in summaries]


def apps_against_run(airhop: str) -> list[bool]:
    print(f"\n{'Real programs over three hops':<36}{'sim --apps':>10}{'its seeds':>16}{'run':>8}")
    verdicts = []
    for mac, load in [("tdma", "2.8Mbps"), ("dcf", "1.5Mbps")]:
        for label, scenario, field in cases(load):
            with tempfile.TemporaryDirectory() as name:
                file = Path(name) / "apps.yaml"
                file.write_text(json.dumps(CHAIN | scenario | {"mac": mac}))
                simulations = [summary_of([airhop, "sim", "--apps"], file, seed) for seed in SIM_SEEDS]
                runs = [trusted_run(airhop, file, seed) for seed in RUN_SEEDS]
            if None in simulations + runs:
                print(f"{mac}, {label}: NOT CHECKED")
                verdicts.append(False)
                continue
            virtual, real = figures(simulations, field), fmean(figures(runs, field))
            # Each run is held against the simulation with its seed, since a seed also decides the load.
            ours = fmean(virtual[:len(runs)])
            is_close, is_in_spread = abs(ours / real - 1) <= 0.05, min(virtual) <= real <= max(virtual)
            verdict = "within 5%" if is_close else "within the seeds' spread" if is_in_spread else "OUTSIDE"
            print(f"{f'{mac}, {label}':<36}{ours:10.3f}{f'{min(virtual):.3f} to {max(virtual):.3f}':>16}{real:8.3f}"
                  f"{ours / real - 1:+8.1%}  {verdict}", flush=True)
            verdicts.append(is_close or is_in_spread)
    return verdicts
