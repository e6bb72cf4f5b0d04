"""Writes one grid with VTK in each of its encodings: `vtk_images.py FOLDER`.

The voxels are 5 x 7 x 11 values that count up from -100.
"""

import itertools
import sys

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

MODES = ["Ascii", "Binary", "Appended", "Raw"]
choices = itertools.product([False, True], MODES, ["None", "ZLib", "LZ4"], [False, True])
for number, (on_cells, mode, compressor, is_big) in enumerate(choices):
    image = vtkImageData()
    image.SetExtent(2, 6 + on_cells, -1, 5 + on_cells, 0, 10 + on_cells)
    data = image.GetCellData() if on_cells else image.GetPointData()
    for name, first in [("before", 1), ("labels", -100), ("after", 2)]:
        values = np.arange(first, first + 385, dtype=["i2", "i4", "f4", "i8", "f8"][number % 5])
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        data.AddArray(array)
    writer = vtkXMLImageDataWriter()
    writer.SetInputData(image)
    writer.SetFileName(f"{sys.argv[1]}/{number}_{mode}_{compressor}.vti")
    getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.SetEncodeAppendedData(mode != "Raw")
    writer.SetBlockSize(280)
    if is_big:
        writer.SetByteOrderToBigEndian()
        writer.SetHeaderTypeToUInt64()
    assert writer.Write()
