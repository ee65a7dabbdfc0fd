"""Protocols as workloads: the transitions of a UMB file, with the rewards of the other workloads."""

import tarfile
from pathlib import Path

import numpy as np


def write_rows(model: Path, folder: Path) -> None:
    """Writes the files that the workload `from=FOLDER` reads. The probabilities must be doubles."""
    with tarfile.open(model) as archive:
        files = {member.name: file.read() for member in archive if (file := archive.extractfile(member))}
    choices, branches, targets = (
        np.frombuffer(files[f"{name}.bin"], "<i8")
        for name in ("state-to-choices", "choice-to-branches", "branch-to-target")
    )
    arrays = {
        "states": np.repeat(np.arange(len(choices) - 1), np.diff(choices)),
        "rewards": np.random.default_rng(2002).uniform(0, 10, len(branches) - 1),
        "lengths": np.diff(branches),
        "next": targets,
        "probabilities": np.frombuffer(files["branch-to-probability.bin"], "<f8"),
    }
    for name, numbers in arrays.items():
        numbers.astype("<f8").tofile(folder / name)
