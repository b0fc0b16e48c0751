"""Trains the denoiser's networks, and writes the weights that the package ships.

MEDIA holds clean photographs in photos/ and clean clips in video/. WORK takes about 25 GB of simulated clips, and the
result of each phase. What it already holds is used again.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from streammorph.denoise.network.layers import WEIGHTS

from . import bidirectional, causal, dataset, export, loop, stillness
from .check import check
from .model import Networks

ROUNDS, HELD_OUT_ROUNDS = 20, 2
GOING_ON = 0.4
"""The share of each learning rate for a run that starts from trained weights."""
PHASES = {
    "causal": loop.Phase(causal.losses, causal.gains, ("estimator", "causal"), 25000, 0.002),
    "bidirectional": loop.Phase(bidirectional.losses, bidirectional.gains, ("bidirectional",), 14000, 0.003),
    "stillness": loop.Phase(stillness.losses, stillness.gains, ("stillness", "hindsight"), 9000, 0.005, True),
}


def _phases(arguments: argparse.Namespace) -> dict[str, loop.Phase]:
    phases = {}
    counts = arguments.steps or [phase.steps for phase in PHASES.values()]
    for (name, phase), steps in zip(PHASES.items(), counts, strict=True):
        parts = tuple(part for part in phase.parts if part != "estimator" or not arguments.hold_estimator)
        rate = phase.rate * GOING_ON if arguments.start else phase.rate
        phases[name] = phase._replace(parts=parts, steps=round(steps * arguments.share), rate=rate)
    return phases


def _batches(arguments: argparse.Namespace, networks: Networks, phase: loop.Phase, held_out: bool) -> list[Path]:
    rounds = max(1, round((HELD_OUT_ROUNDS if held_out else ROUNDS) * arguments.share))
    folder = arguments.work / ("held-out" if held_out else "train")
    if not phase.is_watched:
        return dataset.batches(arguments.media, folder / "mixed", held_out, dataset.MIXED, rounds)
    paths = dataset.batches(arguments.media, folder / "watched", held_out, dataset.WATCHED, rounds)
    return stillness.prepared(networks, paths, folder / "filtered")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("media", metavar="MEDIA", type=Path)
    parser.add_argument("work", metavar="WORK", type=Path)
    parser.add_argument(
        "--output", metavar="FILE.npz", type=Path, default=WEIGHTS, help="by default, the package's own"
    )
    parser.add_argument("--start", metavar="FILE.npz", type=Path, help="go on from these weights")
    parser.add_argument("--hold-estimator", action="store_true", help="leave the estimator of --start as it is")
    parser.add_argument("--steps", type=int, nargs=len(PHASES), metavar="N", help="for each phase")
    parser.add_argument("--share", type=float, default=1.0, help="of the clips and the steps, for a trial")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    networks = Networks()
    if arguments.start:
        export.load(networks, arguments.start)
    for name, phase in _phases(arguments).items():
        trained, path = phase.trained(networks), arguments.work / f"{name}.pt"
        if path.exists():
            trained.load_state_dict(torch.load(path))
            continue
        clips = _batches(arguments, networks, phase, held_out=False)
        with tqdm(desc=name, total=phase.steps, unit="step") as bar:
            for done in loop.optimise(phase, networks, clips):
                bar.update(done - bar.n)
        torch.save(trained.state_dict(), path)
        print(f"\nAfter the {name} phase, dB gained on the clips that were set aside:")
        for kind, gain in loop.validate(phase, networks, _batches(arguments, networks, phase, held_out=True)).items():
            print(f"  {kind:<32}{gain:6.2f}", flush=True)
    layers = export.matrices(networks)
    sample = dataset.Batch.read(_batches(arguments, networks, PHASES["causal"], held_out=True)[0])
    print(f"\nThe NumPy version is within {check(networks, layers, sample):.2g} of PyTorch's.")
    np.savez_compressed(arguments.output, **layers)


if __name__ == "__main__":
    main()
