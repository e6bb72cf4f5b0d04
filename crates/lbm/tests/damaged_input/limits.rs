//! What passes a stated limit is refused, without the memory that it asks for.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use lbm::{Case, Error, ImageSource, MeshReport};
use lbm_io::{SeriesColumns, read_time_series};

use crate::{MAX_BYTES, measured, samples};

fn refusal(path: &Path) -> Option<String> {
    let text = |error: Error| error.to_string();
    match path.extension()?.to_str()? {
        "ron" => Case::load(path, &[]).err().map(text),
        "stl" => MeshReport::of(path).err().map(text),
        "csv" => read_time_series(path, SeriesColumns::default()).err().map(|it| it.to_string()),
        _ => ImageSource::new(path).inspect().err().map(text),
    }
}

#[track_caller]
fn assert_refused(path: &Path, cause: &str, most_bytes: u64) {
    let (message, bytes) = measured(|| refusal(path).unwrap_or_default());
    assert!(message.contains(cause), "{}: {message:.400}", path.display());
    assert!(bytes <= most_bytes, "{} takes {bytes} bytes", path.display());
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, Default::default()).read_to_end(&mut packed).unwrap();
    packed
}

/// Only where files with holes are known to take no room.
#[cfg(target_os = "linux")]
#[test]
fn huge_files_are_not_read() {
    let folder = samples();
    for (name, grown, cause) in [
        ("case.ron", "case.ron", "at most 4 MiB"),
        ("series.csv", "series.csv", "more than 64 MiB"),
        ("binary.stl", "binary.stl", "more than 8 GiB"),
        ("lzw.tif", "lzw.tif", "more than 128 GiB"),
        ("detached.mhd", "data.raw", "which is 12 bytes, but 274877906944 are in `data.raw`"),
    ] {
        let file = File::options().write(true).open(folder.path().join(grown)).unwrap();
        file.set_len(1 << 38).unwrap();
        assert_refused(&folder.path().join(name), cause, 2 * MAX_BYTES);
    }
}

#[test]
fn compressed_data_expands_no_further_than_its_header_describes() {
    let folder = samples();
    let sample = |name: &str| fs::read(folder.path().join(name)).unwrap();
    // 4 GiB of zeros.
    let zeros = gzip(&[0; 1 << 20]).repeat(4096);
    for (name, start, cause, most_bytes) in [
        ("a.nrrd", sample("attached.nrrd"), "more than 12 bytes", MAX_BYTES),
        ("a.npy.gz", gzip(&sample("array.npy")), "more than 140 bytes", MAX_BYTES),
        ("a_3x2x2.raw.gz", Vec::new(), "more than 64 MiB, so its size is wrong", 256 << 20),
    ] {
        fs::write(folder.path().join(name), [&start[..], &zeros].concat()).unwrap();
        assert_refused(&folder.path().join(name), cause, most_bytes);
    }
}

#[test]
fn a_gap_beyond_all_measure_is_refused() {
    let case = r#"Case(domain: (size: (40, 40), periodic: [X]), physics: ManyFluids(
        fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.1)], surface_tension: 0.01,
        objects: [Pack(of: Drop(radius: 6), count: 2, gap: 1e300)]))"#;
    let error = Case::from_text("case", case).err().unwrap();
    assert!(error.to_string().contains("a smaller `gap`"), "{error}");
}

#[test]
fn claims_and_nesting_beyond_the_limits_are_refused() {
    let folder = samples();
    let sample = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let formula = |text: String| format!("Case(domain: (size: ({text:?}, 1)))");
    for (name, text, cause) in [
        ("a.mhd", sample("detached.mhd").replace("3 2 2", "9000 9000 9000"), "the 128 GiB"),
        ("b.mhd", sample("detached.mhd").replace("3 2 2", "4000 4000 4000"), "but 12 are in"),
        ("a.nhdr", sample("detached.nhdr") + &"# note\n".repeat(200_000), "within 1 MiB"),
        ("a.stl", format!("{:80}\x7f\x7f\x7f\x7f\0\0x", ""), "announces 2139062143 triangles"),
        ("a.csv", "0,1\n".repeat(200_001), "may hold 200000 lines"),
        ("a.ron", "[".repeat(100_000), "nest at most 64 deep"),
        ("b.ron", format!("[{}]", "1 ".repeat(100_000)), "a comma is missing"),
        ("c.ron", format!("Case(solids: [{}])", "A,".repeat(20_000)), "and 903 more"),
        ("d.ron", formula("(".repeat(100_000)), "nest 64 deep"),
        ("e.ron", formula("1+".repeat(100_000)), "1000 operands"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
        assert_refused(&folder.path().join(name), cause, MAX_BYTES);
    }
}
