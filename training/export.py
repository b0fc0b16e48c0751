"""The networks as the product reads them: a matrix for each layer, with the bias as its last column."""

import numpy as np
import torch
from torch import nn

from streammorph.denoise.dct.shrinkage import BANDS
from streammorph.denoise.network.layer_kernels import WEIGHT_BITS

from .model import IS_SIZE, Networks


def _fold(layers: dict[str, np.ndarray], prefix: str) -> None:
    """Move into `biases` all that the model adds for each region, so that the product has only plain layers."""
    first, out, coarse, biases = (layers[prefix + name] for name in ("first", "out", "coarse_out", "biases"))
    biases = np.vstack([biases, np.zeros((BANDS, biases.shape[1]))])
    of_first, of_out, of_coarse = np.split(biases, [len(first), len(first) + len(out)])
    of_first[:, :BANDS] -= (first[:, : 3 * BANDS].reshape(-1, 3, BANDS) * IS_SIZE.numpy()).sum(1)
    of_out[BANDS:, :BANDS] += np.tile(np.eye(BANDS), (2, 1))
    of_coarse[:, 0] += 1
    for folded, layer in ((of_first, first), (of_out, out), (of_coarse, coarse)):
        folded[:, -1] += layer[:, -1]
        layer[:, -1] = 0
    layers[prefix + "biases"] = biases


def matrices(networks: Networks) -> dict[str, np.ndarray]:
    layers = {
        name.replace(".planes", ""): torch.cat([layer.weight, layer.bias[:, None]], 1).detach().double().numpy()
        for name, layer in networks.named_modules()
        if isinstance(layer, nn.Linear)
    }
    for name in [name for name in layers if name.endswith(".biases")]:
        _fold(layers, name.removesuffix("biases"))
    for name, layer in layers.items():
        if abs(layer[:, :-1]).max() >= 32767 >> WEIGHT_BITS:
            raise SystemExit(f"the weights of {name} are too large for fixed point; train with a lower rate")
    return {name: layer.astype(np.float16) for name, layer in layers.items()}
