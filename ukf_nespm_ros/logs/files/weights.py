"""ProcessNet's weights as a versioned .npz file, with no pickle."""

import zipfile
from pathlib import Path

import numpy as np

from ...core import InputError, Parameters
from ...core.filter import LAYERS, SENSORS, ProcessNet

VERSION = 1
SHIPPED = Path(__file__).with_name("processnet.npz")
_LARGEST = 1 << 22
_SHAPES: dict[str, tuple[int, ...]] = {"rate": ()}
for _sensor in SENSORS:
    _SHAPES |= {f"{_sensor}.input_scale": (), f"{_sensor}.output_scale": ()}
    for _layer, _shape in LAYERS.items():
        _SHAPES |= {f"{_sensor}.{_layer}.weight": _shape, f"{_sensor}.{_layer}.bias": _shape[:1]}


def load_weights(path: str | Path = "") -> ProcessNet:
    """Read ProcessNet from a file, or by default the one trained on Snapir."""
    path = Path(path or SHIPPED)
    if not path.is_file():
        raise InputError(f"filter.weights: {path} does not exist")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST:
                raise ValueError(f"it unpacks to more than {_LARGEST} bytes")
        with np.load(path, allow_pickle=False) as stored:
            if "version" not in stored or stored["version"].tolist() != VERSION:
                raise ValueError(f"it does not have format version {VERSION}")
            arrays = {name: stored[name].astype(float) for name in _SHAPES if name in stored}
        for name, shape in _SHAPES.items():
            if (
                name not in arrays
                or arrays[name].shape != shape
                or not np.isfinite(arrays[name]).all()
            ):
                raise ValueError(f"{name} is missing, not finite or not of shape {shape}")
        if arrays["rate"] <= 0.0:
            raise ValueError("its rate is not positive")
    except Exception as error:  # zip, zlib and numpy each raise their own errors
        raise InputError(f"{path} is damaged or not a ProcessNet weights file: {error}") from None
    return ProcessNet(arrays, float(arrays.pop("rate")))


def save_weights(network: ProcessNet, path: Path) -> None:
    """Write the file that `load_weights` reads."""
    arrays = {name: np.asarray(array, np.float32) for name, array in network.arrays.items()}
    with path.open("wb") as file:
        np.savez_compressed(file, version=VERSION, rate=network.rate, **arrays)  # type: ignore[arg-type]


def noise_model(parameters: Parameters) -> ProcessNet | None:
    """Return the network that the parameters ask for, if any."""
    neural = parameters.filter.process_noise == "neural"
    return load_weights(parameters.filter.weights) if neural else None
