//! The one place where lbm turns the bytes of a file into text.
#![forbid(unsafe_code)]

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

/// The text of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decoded<'a> {
    /// Without its byte-order mark.
    pub text: Cow<'a, str>,
    /// Whether U+FFFD stands for bytes that its encoding does not allow.
    pub is_malformed: bool,
    /// Whether a line of the text is a line of the bytes, which in UTF-16 it is not.
    pub is_ascii_compatible: bool,
}

/// Why text that holds a NUL is refused.
pub const NOT_TEXT: &str =
    "the file holds binary data, or text saved as UTF-32 or as UTF-16 without a byte-order mark";

/// Decodes as a browser does: by a byte-order mark, else as UTF-8, else in a legacy code page.
pub fn decode(bytes: &[u8]) -> Decoded<'_> {
    /// The detector is slow, and a mesh or an image in text can be gigabytes long.
    const MAX_EXAMINED_BYTES: usize = 1 << 16;
    /// Left to itself, the detector takes `µm` in Windows-1252 for a Chinese character. These bytes
    /// are valid in UTF-8 and Windows-1252, invalid in the East Asian code pages, and no word in any.
    const HINT: &str = "× \u{2c30} ";
    let start = Encoding::ascii_valid_up_to(bytes).saturating_sub(8);
    let end = bytes.len().min(start + MAX_EXAMINED_BYTES);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(HINT.as_bytes(), false);
    detector.feed(&bytes[start..end], end == bytes.len());
    // A western domain makes Windows-1252 the default.
    let (text, encoding, is_malformed) =
        detector.guess(Some(b"uk"), Utf8Detection::Allow).decode(bytes);
    Decoded { text, is_malformed, is_ascii_compatible: encoding.is_ascii_compatible() }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in [
            "a: “5 µm”\r\n– €Ÿ\r",
            "5 µm",
            "90°",
            "kg/m³",
            "1,5;0\n–2;0,25",
            "1\u{a0}mPa·s",
            "Débit (µL/min);Größe",
            "ElementDataFile = grès fin.raw",
            "// Søren Åberg, São João, 3 × 4 µm², ½",
        ] {
            let marked = format!("\u{feff}{text}");
            for bytes in [
                text.into(),
                marked.clone().into_bytes(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
            ] {
                assert_eq!(decode(&bytes).text, text);
            }
        }
    }

    #[test]
    fn units_and_signs_in_windows_1252_are_not_taken_for_another_script() {
        let words =
            "µm µs µL/min °C ° m² kg/m³ mPa·s “a” l’eau – ± é Größe Å ñ × ½ Ø … € ÄÖÜ São «a» ß";
        for (one, other) in
            words.split(' ').flat_map(|one| words.split(' ').map(move |it| (one, it)))
        {
            for text in [1, 3, 100].map(|count| format!("1 {one}, \"2 {other}\"\n").repeat(count)) {
                assert_eq!(decode(&encoding_rs::WINDOWS_1252.encode(&text).0).text, text);
            }
        }
    }

    #[test]
    fn a_legacy_letter_counts_however_late_it_comes() {
        let bytes = [&b"0,1\n".repeat(50_000)[..], b"# 5 \xB5m"].concat();
        assert!(decode(&bytes).text.ends_with("# 5 µm"));
    }

    #[test]
    fn bytes_that_break_their_mark_are_reported() {
        assert!(decode(b"\xFF\xFEa\0b").is_malformed && decode(b"\xEF\xBB\xBF\xB5m").is_malformed);
        assert!(!decode(b"\xB5m").is_malformed);
    }
}
