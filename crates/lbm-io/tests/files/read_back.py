"""Check the fields that results.rs writes, with VTK's and NumPy's own readers."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

SPACING = 5.345e-6
UNITS = {"velocity_unit": "m/s", "pressure_unit": "Pa", "spacing_unit": "m"}


def expected_arrays(size: list[int]) -> dict[str, np.ndarray]:
    """One solid cell; the velocity is the cell's index, the pressure its rank."""
    z, y, x = np.indices(size[::-1])
    solid = (x == 1) & (y == 2) & (z == min(3, size[2] - 1))
    velocity = np.stack([x, y, z], axis=-1).astype(np.float32)
    pressure = np.arange(solid.size).reshape(solid.shape) + 0.1
    velocity[solid] = 0
    pressure[solid] = 0
    return {"velocity": velocity, "pressure": pressure, "solid": solid}


def check_vti(path: Path, size: list[int]) -> None:
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    image = reader.GetOutput()
    depth = 0 if size[2] == 1 else size[2]
    assert image.GetExtent() == (0, size[0], 0, size[1], 0, depth)
    assert image.GetSpacing() == (SPACING,) * 3
    cells = image.GetCellData()
    for name, expected in expected_arrays(size).items():
        found = vtk_to_numpy(cells.GetArray(name))
        assert found.itemsize == expected.itemsize, name
        assert np.array_equal(found.reshape(expected.shape), expected), name
    marker = int(vtk_to_numpy(cells.GetArray("solid")).argmax())
    corner = np.array(image.GetCell(marker).GetBounds()[::2]) / SPACING
    assert np.allclose(corner, [1, 2, min(3, depth)]), corner
    assert cells.GetVectors().GetName() == "velocity"
    for name, unit in UNITS.items():
        assert image.GetFieldData().GetAbstractArray(name).GetValue(0) == unit


def check_npz(path: Path, size: list[int]) -> None:
    archive = np.load(path)
    for name, expected in expected_arrays(size).items():
        if size[2] == 1:
            expected = expected[0, ..., :2] if name == "velocity" else expected[0]
        assert archive[name].dtype == expected.dtype, name
        assert np.array_equal(archive[name], expected), name
    assert archive["spacing"] == SPACING
    assert {name: str(archive[name]) for name in UNITS} == UNITS


def main() -> None:
    folder = Path(sys.argv[1])
    size = [int(side) for side in sys.argv[2:]]
    (entry,) = ElementTree.parse(folder / "fields.pvd").iter("DataSet")
    assert float(entry.attrib["timestep"]) == 2.5e-7
    check_vti(folder / entry.attrib["file"], size)
    check_npz(folder / "fields.npz", size)


if __name__ == "__main__":
    main()
