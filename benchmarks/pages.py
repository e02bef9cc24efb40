"""Writing measured tables into the manual, between markers that name them."""

import argparse
import os
import platform
import re
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"


def markdown(rows):
    table = pd.DataFrame(rows).fillna("")
    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def pair(values, digits=3):
    """Show numbers, one for each coefficient."""
    return ", ".join(f"{value:.{digits}f}" for value in np.atleast_1d(values))


def machine():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = found[1] if found else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def run_sections(page, sections, description):
    """Measure the sections named on the command line, or all, and print or publish each."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}")
    parser.add_argument("--write", action="store_true", help=f"update docs/{page}")
    parser.add_argument("--share", type=float, default=1.0, help="of the full work, for a trial")
    arguments = parser.parse_args()
    if arguments.write and arguments.share != 1:
        parser.error("only a full run may be written")
    warnings.simplefilter("ignore")
    for name in arguments.sections or sections:
        start = time.perf_counter()
        measured = sections[name](arguments.share)
        text = measured if isinstance(measured, str) else markdown(measured)
        print(f"\n{name} ({time.perf_counter() - start:.0f} s)\n\n{text}", flush=True)
        if arguments.write:
            before, marker, rest = (DOCS / page).read_text().partition(f"<!-- {name} -->\n")
            (DOCS / page).write_text(
                f"{before}{marker}\n{text}\n\n{rest[rest.index('<!-- end') :]}"
            )
