"""The permeability of an image."""

import json
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _lbm
from ._lbm import InputError
from ._requests import Backend, Path, Precision, encode, output, warn

Pore = int | str | Sequence[int] | None


def _mask(image: ArrayLike, pore: Pore) -> NDArray[np.bool_]:
    array = np.asarray(image)
    if array.ndim not in (2, 3) or array.dtype.kind not in "biuf":
        raise InputError(f"an image is a 2D or 3D array of numbers, not {array.ndim}D of {array.dtype}")
    if pore is None and array.dtype == np.bool_:
        return array
    mask = np.zeros(0, np.bool_) if pore is None or isinstance(pore, str) else np.isin(array, pore)
    if not mask.any():
        values = np.unique(array)
        raise InputError(
            f"pore must name the values that are pore space; the image holds {values[:8].tolist()}"
            + (" and more" if values.size > 8 else "")
        )
    return mask


def permeability(
    image: ArrayLike | Path,
    voxel: float | str | None = None,
    *,
    pore: Pore = None,
    axis: Literal["x", "y", "z", "all"] = "all",
    ends: Literal["pressure", "periodic", "mirror"] = "pressure",
    tolerance: float = 1e-3,
    max_steps: int = 1_000_000,
    refine: int = 1,
    extrapolate: bool = False,
    crop: str | None = None,
    size: Sequence[int] | None = None,
    out: Path | None = None,
    force: bool = False,
    resume: bool = False,
    backend: Backend | None = None,
    precision: Precision | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Compute the permeability of an array ``[z, y, x]``, or of an image file.

    A boolean array is true in the pores, as in PoreSpy. For anything else ``pore`` names the values
    that are pore space. ``voxel`` is in metres, or a string such as ``"5.345 um"``. ``crop`` and
    ``size`` are for files. Files are written only with ``out``.

    The result's ``["axes"]["x"]`` holds ``k_m2``, ``k_md``, ``error_estimate``, ``converged`` and more.
    """
    if isinstance(image, str | os.PathLike):
        values = pore if pore is None or isinstance(pore, str) else ",".join(map(str, np.ravel(pore)))
        source: dict[str, Any] = {"path": image, "pore": values, "crop": crop, "size": size}
        data = None
    else:
        if crop is not None or size is not None:
            raise InputError("crop and size are for files; slice the array")
        mask = _mask(image, pore)
        source, data = {"path": "", "size": [*mask.shape[::-1], 1][:3]}, mask.tobytes()
    request = {
        **source,
        "voxel": voxel if voxel is None or isinstance(voxel, str) else f"{float(voxel)!r} m",
        "axis": axis,
        "ends": ends,
        "tolerance": tolerance,
        "max_steps": max_steps,
        "refine": refine,
        "extrapolate": extrapolate,
        "how": {"backend": backend, "precision": precision, "threads": threads},
        "output": output(out, force, resume),
    }
    result: dict[str, Any] = json.loads(_lbm.permeability(encode(request), data))
    warn(result["warnings"])
    return result
