//! From a file's bytes to plain characters: what is not text, code pages, and look-alikes of ASCII.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252, WINDOWS_1254};
use unicode_normalization::UnicodeNormalization;

/// UTF-16 without a byte-order mark, known by its zero bytes.
pub fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = start.as_chunks::<2>().0;
    let mostly = |zero: usize| pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() * 10;
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(zero, _)| mostly(zero) > 9 * pairs.len()).map(|found| found.1)
}

/// What a file is, and what to do about it, if it is not text.
pub fn binary_kind(head: &[u8]) -> Option<&'static str> {
    const KINDS: [(&[u8], &str); 8] = [
        (b"PK\x03\x04", "this is a workbook or a zip archive: save the sheet as CSV, or unpack the archive"),
        (b"\xd0\xcf\x11\xe0", "this is a workbook: save the sheet as CSV"),
        (b"\x89HDF", "this is an HDF5 or NetCDF file, where a text file is needed"),
        (b"CDF\x01", "this is a NetCDF file, where a text file is needed"),
        (b"BZh9", "this is a bzip2 archive: unpack it"),
        (b"\xfd7zXZ", "this is an xz archive: unpack it"),
        (b"\x28\xb5\x2f\xfd", "this is a zstd archive: unpack it"),
        (b"%PDF", "this is a PDF document, where a text file is needed"),
    ];
    let controls = head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25)).count();
    let known = KINDS.iter().find(|kind| head.starts_with(kind.0)).map(|kind| kind.1);
    known.or((controls > 4 && controls > head.len() / 20).then_some("this is not a text file"))
}

/// The likeliest code page of bytes that are not UTF-8. A few letters, as in station names, are too little to tell by;
/// they are read as Windows-1254, which differs from Windows-1252 only in the Icelandic letters and Ž, so that two
/// files of one study agree.
pub fn code_page(sample: &[u8]) -> &'static Encoding {
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(sample, true);
    let runs_of_letters = sample.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let icelandic_vowels = sample.iter().any(|byte| b"\xe1\xed\xf3\xfa\xe6\xc1\xcd\xd3\xda\xc6".contains(byte));
    match detector.guess(None, false) {
        guess if guess != WINDOWS_1252 && runs_of_letters => guess,
        _ if icelandic_vowels => WINDOWS_1252,
        _ => WINDOWS_1254,
    }
}

/// Appends `text` with accents composed, and with ASCII for the spaces, dashes, quotes and full-width letters that word
/// processors and web pages put in its place. No column moves.
pub fn push_plain(text: &str, plain: &mut String) {
    // Composing is slow, and changes nothing below the combining accents.
    let composed = text.chars().any(|letter| letter >= '\u{300}').then(|| text.nfc().collect::<String>());
    plain.extend(composed.as_deref().unwrap_or(text).chars().filter(|&letter| letter != '\u{feff}').map(|letter| {
        match letter {
            '\0' | '\u{1a}' | '\u{a0}' | '\u{2007}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => ' ',
            '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
            '\u{2018}' | '\u{2019}' | '\u{2032}' => '\'',
            '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
            other => other,
        }
    }));
}

/// Whether [`push_plain`] would leave these bytes as they are.
pub fn is_plain(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |plain, &byte| plain & byte.is_ascii() & (byte != 0) & (byte != 0x1a))
}
