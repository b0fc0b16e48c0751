"""Trains the denoiser's networks, and writes the weights that the package ships.

MEDIA holds clean photographs in photos/ and clean clips in video/. WORK takes about 10 GB of simulated clips, and the
result of each phase. What it already holds is used again.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from streammorph.denoise.network.layers import WEIGHTS

from . import bidirectional, causal, dataset, export, loop
from .check import check
from .model import Networks

ROUNDS, HELD_OUT_ROUNDS = 22, 2
PHASES = {
    "causal": loop.Phase(causal.losses, causal.results, ("estimator", "causal"), 25000, 0.002),
    "bidirectional": loop.Phase(bidirectional.losses, bidirectional.results, ("bidirectional",), 14000, 0.003),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("media", metavar="MEDIA", type=Path)
    parser.add_argument("work", metavar="WORK", type=Path)
    parser.add_argument(
        "--output", metavar="FILE.npz", type=Path, default=WEIGHTS, help="by default, the package's own"
    )
    parser.add_argument("--start", metavar="FILE.npz", type=Path, help="go on from these weights")
    parser.add_argument("--share", type=float, default=1.0, help="of the clips and the steps, for a trial")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    clips, held_out = (
        dataset.batches(
            arguments.media, arguments.work / name, name == "held-out", max(1, round(rounds * arguments.share))
        )
        for name, rounds in (("train", ROUNDS), ("held-out", HELD_OUT_ROUNDS))
    )
    networks = Networks()
    if arguments.start:
        export.load(networks, arguments.start)
    for name, whole in PHASES.items():
        phase = whole._replace(steps=round(whole.steps * arguments.share))
        trained, path = phase.trained(networks), arguments.work / f"{name}.pt"
        if path.exists():
            trained.load_state_dict(torch.load(path))
            continue
        with tqdm(desc=name, total=phase.steps, unit="step") as bar:
            for done in loop.optimise(phase, networks, clips):
                bar.update(done - bar.n)
        torch.save(trained.state_dict(), path)
        print(f"\nAfter the {name} phase, dB gained on the clips that were set aside:")
        for kind, gain in loop.validate(phase, networks, held_out).items():
            print(f"  {kind:<32}{gain:6.2f}", flush=True)
    layers = export.matrices(networks)
    print(f"\nThe NumPy version is within {check(networks, layers, dataset.Batch.read(held_out[0])):.2g} of PyTorch's.")
    np.savez_compressed(arguments.output, **layers)


if __name__ == "__main__":
    main()
