//! Animated PNG files, put together from pictures without compressing those again.

use std::fs::{self, File};
use std::io::{self, BufReader, Cursor};
use std::path::{Path, PathBuf};

use png::chunk::{IDAT, acTL, fcTL, fdAT};

use crate::canvas::Canvas;
use crate::file::{WriteError, invalid, stream_atomically};

const FRAMES_PER_SECOND: u16 = 8;

/// Writes an APNG file that plays RGB pictures in a loop, resting on the last. Smaller ones are padded
/// with white. A viewer that knows no animations shows the last.
pub fn write_animation(path: &Path, frames: &[PathBuf]) -> Result<(), WriteError> {
    stream_atomically(path, |out| {
        let last = frames.last().ok_or_else(|| invalid("an animation needs a picture".into()))?;
        let mut size = [0; 2];
        for frame in frames {
            let own = size_of(frame).map_err(|error| naming(frame, error))?;
            size = [size[0].max(own[0]), size[1].max(own[1])];
        }
        let pixels = |frame| compressed_pixels(frame, size).map_err(|error| naming(frame, error));
        let words =
            |words: &[u32]| words.iter().flat_map(|it| it.to_be_bytes()).collect::<Vec<_>>();
        let mut encoder = png::Encoder::new(out, size[0], size[1]);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_chunk(acTL, &words(&[frames.len() as u32, 0]))?;
        writer.write_chunk(IDAT, &pixels(last)?)?;
        for (frame, sequence) in frames.iter().zip((0..).step_by(2)) {
            let ticks = if frame == last { FRAMES_PER_SECOND } else { 1 };
            let mut control = words(&[sequence, size[0], size[1], 0, 0]);
            // The delay as a fraction; then that nothing is disposed of or blended.
            control.extend([ticks, FRAMES_PER_SECOND, 0].iter().flat_map(|it| it.to_be_bytes()));
            writer.write_chunk(fcTL, &control)?;
            writer.write_chunk(fdAT, &[words(&[sequence + 1]), pixels(frame)?].concat())?;
        }
        Ok(writer.finish()?)
    })
}

fn naming(frame: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", frame.display()))
}

fn size_of(frame: &Path) -> io::Result<[u32; 2]> {
    let mut decoder = png::Decoder::new(BufReader::new(File::open(frame)?));
    let info = decoder.read_header_info()?;
    match (info.color_type, info.bit_depth, info.interlaced) {
        (png::ColorType::Rgb, png::BitDepth::Eight, false) => Ok([info.width, info.height]),
        _ => Err(invalid("this is no plain RGB picture".into())),
    }
}

/// The contents of the IDAT chunks of the picture, once it has the given size.
fn compressed_pixels(frame: &Path, size: [u32; 2]) -> io::Result<Vec<u8>> {
    const SIGNATURE_BYTES: usize = 8;
    let mut file = fs::read(frame)?;
    if size_of(frame)? != size {
        file = padded(&file, size.map(|side| side as usize))?;
    }
    let (mut rest, mut data) = (file.get(SIGNATURE_BYTES..).unwrap_or_default(), Vec::new());
    // A chunk is its length, its type, its contents and a checksum.
    while let Some((length, after)) = rest.split_first_chunk() {
        let length = u32::from_be_bytes(*length) as usize;
        let chunk;
        (chunk, rest) =
            after.split_at_checked(length.saturating_add(8)).ok_or(io::ErrorKind::UnexpectedEof)?;
        if chunk.starts_with(&IDAT.0) {
            data.extend(&chunk[4..4 + length]);
        }
    }
    Ok(data)
}

fn padded(file: &[u8], [width, height]: [usize; 2]) -> io::Result<Vec<u8>> {
    let mut reader = png::Decoder::new(Cursor::new(file)).read_info()?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let info = reader.next_frame(&mut bytes)?;
    let (own, pixels) = ([info.width as usize, info.height as usize], bytes.as_chunks().0);
    let mut canvas = Canvas::new(width, height);
    canvas.fill(0, 0, own, |x, y| pixels[(own[1] - 1 - y) * own[0] + x]);
    let mut padded = Vec::new();
    canvas.encode(&mut padded).map(|()| padded)
}
