"""What several test modules share."""

import re
from pathlib import Path

import numpy as np
import yaml

from driftopt import Cost
from driftopt.simulation import Oracle

ROOT = Path(__file__).parent.parent


def example(name, **options):
    """A shipped experiment: its settings, its oracle and the paper's log."""
    settings = yaml.safe_load((ROOT / "workflow" / "experiments" / f"{name}.yaml").read_text())
    cost = Cost(settings["features"], settings["variables"])
    oracle = Oracle(cost, settings["A"], settings["z0"], **options)
    log = oracle.collect(settings["x0"], settings["hold_until"], settings["collect_until"])
    return settings, oracle, log


def gradients(cost, x, z):
    return np.einsum("tij,tj->ti", cost.output_matrices(x), z)


def relative(found, expected):
    return np.linalg.norm(np.asarray(found) - expected) / np.linalg.norm(expected)


def code_blocks(page):
    """Each fenced block of a page: its language, the paragraph before it, and its text."""
    text = (ROOT / page).read_text(encoding="utf-8")
    parts = re.split(r"^```(\w*)\n(.*?)^```\n", text, flags=re.M | re.S)
    leads = [part.strip().split("\n\n")[-1] for part in parts[::3]]
    return list(zip(parts[1::3], leads, parts[2::3]))
