"""Trains ProcessNet on the paper's four training tracks. The only module that needs PyTorch."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError
from ...core.filter import LAYERS, SENSORS, WINDOW, ProcessNet
from ...core.ins import Array
from ...logs.sources import INTERVAL, TRAINING, read_trajectory
from . import protocol

_BATCH = 128
_INPUT_SCALE = {"accel": 10.0, "gyro": 100.0}
_OUTPUT_SCALE = 10.0 * protocol.NOISE[::3] ** 2
"""The divisor that brings the labels, which are 1 to 36 times the nominal variance, near 1."""


def torch_network() -> Any:
    """Return one untrained network. Its modules with weights are in the order of `LAYERS`."""
    try:
        from torch import nn
    except ImportError:
        raise InputError("training needs PyTorch: pip install torch") from None

    def convolution(inputs: int) -> tuple[Any, Any]:
        return nn.Conv1d(inputs, 30, kernel_size=3, padding=1), nn.ReLU()

    return nn.Sequential(
        *(*convolution(3), *convolution(30), nn.AvgPool1d(2)),
        *(*convolution(30), *convolution(30), nn.MaxPool1d(2)),
        *(nn.Flatten(), nn.Linear(750, 3)),
    )


def exported(networks: dict[str, Any]) -> ProcessNet:
    """Convert the PyTorch networks for "accel" and "gyro" to the numpy model."""
    arrays: dict[str, Array] = {}
    for sensor, output_scale in zip(SENSORS, _OUTPUT_SCALE, strict=True):
        names = [f"{sensor}.{layer}.{part}" for layer in LAYERS for part in ("weight", "bias")]
        values = [each.detach().numpy().astype(float) for each in networks[sensor].parameters()]
        arrays |= dict(zip(names, values, strict=True))
        arrays[f"{sensor}.input_scale"] = np.array(_INPUT_SCALE[sensor])
        arrays[f"{sensor}.output_scale"] = np.array(output_scale)
    return ProcessNet(arrays, 1.0 / INTERVAL)


def train(
    folder: Path, seed: int, steps: int, done: Callable[[], None]
) -> tuple[ProcessNet, dict[str, float]]:
    """Train the networks. Return them, and the fraction of label variance that each explains."""
    torch_network()
    import torch

    rows = round(protocol.SECONDS / INTERVAL)
    tracks = np.array([read_trajectory(folder, n).tables["imu"][:rows, 1:] for n in TRAINING])
    rng, networks, explained = np.random.default_rng(seed), {}, {}
    torch.manual_seed(seed)
    for k, sensor in enumerate(SENSORS):
        networks[sensor] = network = torch_network()
        optimiser = torch.optim.Adam(network.parameters(), lr=2e-3)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
        for _ in range(steps):
            windows, labels = map(torch.from_numpy, _batch(tracks, k, rng, _BATCH))
            optimiser.zero_grad()
            torch.nn.functional.mse_loss(network(windows), labels).backward()
            optimiser.step()
            schedule.step()
            done()
        windows, labels = map(torch.from_numpy, _batch(tracks, k, rng, 4096))
        with torch.no_grad():
            explained[sensor] = 1.0 - float(
                ((network(windows) - labels) ** 2).mean() / labels.var()
            )
    return exported(networks), explained


def _batch(tracks: Array, sensor: int, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Draw windows with new noise, labelled with its variance. Removing the mean removes biases."""
    starts = rng.integers(tracks.shape[1] - WINDOW, size=(size, 1))
    windows = tracks[rng.integers(len(tracks), size=(size, 1)), starts + np.arange(WINDOW)]
    sd = rng.uniform(0.5, 6.5, (size, 1, 3)) * protocol.NOISE[3 * sensor]
    windows = windows[..., 3 * sensor : 3 * sensor + 3] + rng.normal(size=(size, WINDOW, 3)) * sd
    windows = (windows - windows.mean(axis=1, keepdims=True)) * _INPUT_SCALE[SENSORS[sensor]]
    labels = sd[:, 0] ** 2 / _OUTPUT_SCALE[sensor]
    return windows.transpose(0, 2, 1).astype(np.float32), labels.astype(np.float32)
