"""Print what VTK's own reader finds in a .vti or .pvti file, as JSON."""

import json
import sys

from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPImageDataReader


def main() -> None:
    in_pieces = sys.argv[1].endswith(".pvti")
    reader = vtkXMLPImageDataReader() if in_pieces else vtkXMLImageDataReader()
    reader.SetFileName(sys.argv[1])
    reader.Update()
    image = reader.GetOutput()
    cells = range(image.GetNumberOfCells())
    found: dict[str, object] = {"bounds": image.GetBounds()}
    for name in ["velocity", "pressure"]:
        array = image.GetCellData().GetArray(name)
        found[name] = [array.GetTuple(cell) for cell in cells]
        found[f"{name}_unit"] = image.GetFieldData().GetAbstractArray(f"{name}_unit").GetValue(0)
    solid = image.GetCellData().GetArray("solid")
    found["solid_corners"] = [
        image.GetCell(cell).GetBounds()[::2] for cell in cells if solid.GetTuple1(cell)
    ]
    print(json.dumps(found))


if __name__ == "__main__":
    main()
