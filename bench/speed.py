#!/usr/bin/env python3
"""Measures airhop beside its peers, and says which targets hold.

usage: speed.py AIRHOP [CASE...]
"""
import sys
import tempfile
from pathlib import Path

from guest import babel, gigabit, start, transfer
from real_time import calls, hops, link, machines, namespaces, overload
from tdma import tdma
from virtual_time import aodv, cell, duration, growth, olsr

CASES = {
    case.__name__: case
    for case in (aodv, olsr, cell, growth, duration, tdma, start, transfer, babel, gigabit, link, hops,
                 namespaces, machines, overload, calls)
}

if __name__ == "__main__":
    if not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"the cases are: {' '.join(CASES)}")
    for name in sys.argv[2:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            CASES[name](Path(sys.argv[1]).resolve(), Path(folder))
