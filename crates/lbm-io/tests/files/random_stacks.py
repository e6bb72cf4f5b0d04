"""Writes random stacks with tifffile: `random_stacks.py FOLDER COUNT`.

`cases.json` lists each file with what reading it must give: its size and its voxels, or a refusal.
"""

import json
import random
import sys
import warnings
from pathlib import Path

import numpy as np
import tifffile

RANDOM = random.Random(1)
VALUES = np.random.default_rng(1)
TYPES = ["u1"] * 4 + ["?", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
READ = [None, None, "lzw", "lzw", "zlib", "deflate", "packbits", "zstd"]
REFUSED = {"lzma": "LZMA", "png": "PNG", "jpeg": "JPEG", "lerc": "LERC", "jpeg2000": "JPEG 2000"}


def labels(shape, dtype):
    """Noise or runs of a few values, so that both kinds of code are exercised."""
    if dtype == "?":
        values = np.array([False, True])
    else:
        bits = min(8 * np.dtype(dtype).itemsize, 24 if dtype[0] == "f" else 62)
        low = 0 if dtype[0] == "u" else -(2 ** (bits - 1))
        values = VALUES.integers(low, low + 2**bits, RANDOM.choice([2, 2, 5, 200]))
    count, run = int(np.prod(shape)), RANDOM.choice([1, 1, 3, 50])
    return VALUES.choice(values, count).repeat(run)[:count].reshape(shape).astype(dtype)


def storage(dtype):
    """Options that change how pages are stored, and the cause if that is refused."""
    compression = RANDOM.choice(READ if RANDOM.random() < 0.95 else list(REFUSED))
    options = {"compression": compression}
    if compression in READ[2:] and dtype != "?" and RANDOM.random() < 0.4:
        options["predictor"] = True
    if RANDOM.random() < 0.45:
        options["tile"] = (RANDOM.choice([16, 32, 64]), RANDOM.choice([16, 32, 48]))
    elif RANDOM.random() < 0.7:
        options["rowsperstrip"] = RANDOM.randint(1, 30)
    return options, REFUSED.get(compression)


def write(path):
    """Gives the kind of file, the stack as [z, y, x], and the cause if it is refused."""
    dtype = RANDOM.choice(TYPES)
    stack = labels([RANDOM.randint(1, 7), RANDOM.randint(2, 70), RANDOM.randint(2, 70)], dtype)
    options, cause = storage(dtype)
    options["photometric"] = RANDOM.choice(["minisblack", "minisblack", "miniswhite"])
    file = {"byteorder": RANDOM.choice("<>"), "bigtiff": RANDOM.random() < 0.3}
    style = RANDOM.choice(["plain", "shaped", "ome", "imagej"])
    kinds = ["stack", "stack", "colour", "planar", "pyramid", "slicewise"]
    if style != "plain":
        kinds += ["channels", "times", "padded"]
    if style == "shaped":
        kinds += ["volume", "volume", "transposed", "truncated", "samples", "unnamed"]
    if style in ("shaped", "ome"):
        kinds += ["series"]
    kind = RANDOM.choice(kinds)
    file.update({"ome": style == "ome", "imagej": style == "imagej", "shaped": style == "shaped"})
    data, axes = stack, "ZYX"

    if kind == "colour" and dtype == "?":
        raise ValueError("tifffile cannot read back the interleaved bits that it writes")
    if kind in ("colour", "planar"):
        axes = "ZSYX" if kind == "planar" else "ZYXS"
        data = np.stack([stack] * 3, axes.index("S"))
        options.update(photometric="rgb", planarconfig="separate" if kind == "planar" else "contig")
    elif kind in ("channels", "times"):
        letter = "C" if kind == "channels" else "T"
        axes = RANDOM.choice([f"Z{letter}YX", f"{letter}ZYX"])
        data = np.stack([stack] * RANDOM.randint(2, 4), axes.index(letter))
        cause = cause or ("channels" if kind == "channels" else "time points")
    elif kind == "padded":
        data, axes = stack[None, :, None], "TZCYX"
    elif kind == "volume":
        options["volumetric"] = True
        if "tile" in options:
            options["tile"] = (RANDOM.randint(1, 4), *options["tile"])
    elif kind == "transposed":
        order = RANDOM.sample(range(3), 3)
        data, axes = stack.transpose(order), "".join("ZYX"[axis] for axis in order)
    elif kind == "truncated":
        data, axes, cause = stack[None], None, None
        options = {"truncate": True, "photometric": "minisblack"}
    elif kind == "samples":
        options["planarconfig"] = "separate"
    elif kind == "unnamed":
        data, axes = np.stack([stack] * 2), None
        cause = cause or ("unnamed axis" if len(stack) > 1 else None)
        stack = data[:, 0]

    metadata = None if style == "plain" else {"axes": axes} if axes else {}
    with tifffile.TiffWriter(path, **file) as tiff:
        if kind == "slicewise":
            for plane in stack:
                tiff.write(plane, metadata=metadata and {}, **options)
            cause = cause or ("series" if style == "ome" and len(stack) > 1 else None)
        elif kind == "pyramid":
            subifds = RANDOM.choice([None, 1])
            tiff.write(data, metadata=metadata, subifds=subifds, **options)
            tiff.write(data[:, ::2, ::2], metadata=None, subfiletype=1, **options)
        else:
            tiff.write(data, metadata=metadata, **options)
        if kind == "series":
            tiff.write(np.concatenate([data, data]), metadata=metadata, **options)
            cause = cause or "series"
    return f"{style} {kind}", f"{dtype} {file} {options}", stack, cause


def main(folder, count):
    warnings.simplefilter("ignore")
    cases = []
    for number in range(10 * count):
        path = folder / f"{number}.tif"
        try:
            kind, options, stack, cause = write(path)
            tifffile.imread(path)
        except (ValueError, KeyError, NotImplementedError, RuntimeError, tifffile.OmeXmlError):
            # Not every combination is one that tifffile offers.
            continue
        stack.astype("<i8").tofile(path.with_suffix(".voxels"))
        size = stack.shape[::-1]
        cases.append(
            {"name": path.name, "kind": kind, "options": options, "size": size, "cause": cause}
        )
        if len(cases) == count:
            break
    (folder / "cases.json").write_text(json.dumps(cases))


main(Path(sys.argv[1]), int(sys.argv[2]))
