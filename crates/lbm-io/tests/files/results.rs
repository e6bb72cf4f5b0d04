//! Result files, read back by other programs where there are any.

use std::fs;
use std::path::Path;
use std::process::Command;

use lbm_io::{Field, Fields, Mesh, Series, write_atomically, write_pvd};

/// Debian installs VTK for this interpreter only.
pub(crate) const PYTHON: &str = "/usr/bin/python3";

/// Without it the test is skipped.
pub(crate) fn has_vtk() -> bool {
    let probe = Command::new(PYTHON).args(["-c", "import numpy, vtkmodules.vtkIOXML"]).output();
    let is_there = probe.is_ok_and(|output| output.status.success());
    if !is_there {
        lbm_testing::skip("it needs Python with VTK and NumPy");
    }
    is_there
}

fn write_marked_fields(folder: &Path, size: [usize; 3]) {
    let [nx, ny, nz] = size;
    let components = if nz == 1 { 2 } else { 3 };
    let (mut fluid, mut velocity, mut pressure) = (Vec::new(), Vec::<f32>::new(), Vec::new());
    for i in 0..nx * ny * nz {
        let cell = [i % nx, i / nx % ny, i / nx / ny];
        fluid.push(cell != [1, 2, 3.min(nz - 1)]);
        if fluid[i] {
            velocity.extend(&cell.map(|c| c as f32)[..components]);
            pressure.push(i as f64 + 0.1);
        }
    }
    let fields = [
        Field::vector("velocity", "m/s", components, velocity.as_slice()),
        Field::scalar("pressure", "Pa", pressure.as_slice()),
    ];
    let fields = Fields {
        size,
        spacing: 5.345e-6,
        row_spacing: None,
        origin: [0.0; 3],
        length_unit: "m",
        fluid: &fluid,
        fields: &fields,
    };
    fields.write_vti(&folder.join("a&b.vti")).unwrap();
    fields.write_npz(&folder.join("fields.npz")).unwrap();
    write_pvd(&folder.join("fields.pvd"), &[(2.5e-7, "a&b.vti".into())]).unwrap();
}

#[test]
fn vtk_reads_surfaces_and_curves() {
    const SCRIPT: &str = "import sys, vtkmodules.vtkIOXML as io
reader = io.vtkXMLPolyDataReader(); reader.SetFileName(sys.argv[1]); reader.Update()
mesh = reader.GetOutput(); count = mesh.GetNumberOfCells()
print(mesh.GetNumberOfPolys(), mesh.GetNumberOfLines(), end='')
if count:
    point = mesh.GetCell(count - 1).GetPointId(1)
    print('', mesh.GetPoint(point), mesh.GetPointData().GetArray('object').GetValue(point), end='')";
    if !has_vtk() {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let points: Vec<[f64; 3]> = (0..9000).map(|it| [f64::from(it), 0.1, 3.0]).collect();
    for (corners, expected) in
        [(3, "6000 0 (17996.0, 0.2, 6.0) 7"), (2, "0 9000 (17998.0, 0.2, 6.0) 7"), (0, "0 0")]
    {
        let (mut mesh, path) = (Mesh::default(), folder.path().join("surfaces.vtp"));
        for number in [4, 7].into_iter().filter(|_| corners > 0) {
            let all: Vec<usize> = (0..points.len()).collect();
            mesh.add(number, &points, &all.chunks(corners).map(Vec::from).collect::<Vec<_>>());
        }
        mesh.write_vtp(&path, 2.0).unwrap();
        let output = Command::new(PYTHON).args(["-c", SCRIPT]).arg(path).output().unwrap();
        assert_eq!(
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap()),
            [expected, ""]
        );
    }
}

#[test]
fn p16_vtk_and_numpy_find_the_marker_and_every_value() {
    if !has_vtk() {
        return;
    }
    // The last size needs two pieces, each a whole number of compression blocks.
    for size in [crate::SIZE, [5, 7, 1], [256, 128, 66]] {
        let folder = tempfile::tempdir().unwrap();
        write_marked_fields(folder.path(), size);
        let output = Command::new(PYTHON)
            .args(["-c", include_str!("read_back.py")])
            .arg(folder.path())
            .args(size.map(|side| side.to_string()))
            .output()
            .unwrap();
        let complaints = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && !complaints.contains("ERR"), "{size:?}: {complaints}");
    }
}

#[test]
fn a_failed_write_leaves_the_earlier_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fields.vti");
    write_atomically(&path, b"earlier").unwrap();
    let fields = [Field::scalar("pressure", "Pa", [1f32].as_slice())];
    let fields = Fields {
        size: [2, 1, 1],
        spacing: 1.0,
        row_spacing: None,
        origin: [0.0; 3],
        length_unit: "m",
        fluid: &[true; 2],
        fields: &fields,
    };
    assert!(
        fields.write_vti(&path).unwrap_err().to_string().contains("1 values for 2 fluid nodes")
    );
    assert_eq!(fs::read(&path).unwrap(), b"earlier");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_series_states_its_units_and_keeps_its_digits() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("series.csv");
    let mut series = Series::new(&path, &[("step", ""), ("time", "s"), ("a,b", "m/s")]);
    series.push(&[100.0, 2.5e-7, 0.1 + 0.2]).unwrap();
    assert!(series.push(&[1.0]).is_err());
    series.save().unwrap();
    let expected = "step,time [s],\"a,b [m/s]\"\n100,2.5e-7,0.30000000000000004\n";
    assert_eq!(fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn markup_in_a_name_stays_text_in_vtk_files() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fields.vti");
    let fields = &[Field::scalar("a\"/><b>&\u{1}", "1", &[1.0_f32][..])];
    let (size, origin, fluid) = ([1; 3], [0.0; 3], &[true]);
    let grid =
        Fields { size, spacing: 1.0, row_spacing: None, origin, length_unit: "m", fluid, fields };
    grid.write_vti(&path).unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(text.contains("Name=\"a&quot;/&gt;&lt;b&gt;&amp;\u{fffd}\"") && !text.contains("<b>"));
}
