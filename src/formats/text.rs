//! Opens text files, gzipped or not, in the encodings that people save them in. Every text reader starts here.

mod decode;
mod part;
mod spelling;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

pub(super) use part::Starts;
pub use spelling::{ColumnMapping, DecimalMark, TextOptions};

use crate::error::{Error, InFile, Result, bail, ensure};

/// How much of a file its format is recognised by.
const HEAD_BYTES: u64 = 1 << 16;
pub(super) const LONGEST_LINE_BYTES: u64 = 1 << 20;
const LARGEST_FILE_BYTES: u64 = 8 << 30;
/// A gzip file may unpack to this many times its size, or to [`ALWAYS_UNPACKED_BYTES`] if that is more.
const LARGEST_EXPANSION: u64 = 200;
const ALWAYS_UNPACKED_BYTES: u64 = 64 << 20;

const GZIP: [u8; 2] = [0x1f, 0x8b];

/// A text file, read line by line.
pub struct Text {
    path: PathBuf,
    head: String,
    reader: Box<dyn BufRead>,
    /// `None` if the command has no such flags.
    spelling: Option<TextOptions>,
    /// The byte that ends a line.
    ending: u8,
    /// Whether the bytes are read as they come, not from UTF-16 or a given encoding.
    is_verbatim: bool,
    /// For lines that are not UTF-8; chosen at the first of them.
    code_page: Option<&'static Encoding>,
    bytes: Vec<u8>,
    decoded: String,
    number: usize,
}

impl Text {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_file(path, None)
    }

    /// For a command that has the flags of [`TextOptions`]: they are obeyed, and messages name them.
    pub fn open_as(path: &Path, spelling: &TextOptions) -> Result<Self> {
        Self::open_file(path, Some(*spelling))
    }

    /// `path` names the source in messages.
    pub fn new(path: &Path, bytes: impl Read + 'static) -> Result<Self> {
        Self::start(path, Box::new(bytes), None).map(Self::announced)
    }

    fn open_file(path: &Path, spelling: Option<TextOptions>) -> Result<Self> {
        Self::start(path, unpacked(path)?, spelling).map(Self::announced)
    }

    /// The same file from its start, unless it is a pipe.
    pub(super) fn again(path: &Path, spelling: Option<TextOptions>) -> Option<Self> {
        let text = Self::start(path, path.is_file().then(|| unpacked(path).ok())??, spelling).ok()?;
        Some(Self { code_page: text.code_page.or(Some(encoding_rs::WINDOWS_1254)), ..text })
    }

    fn start(path: &Path, mut bytes: Box<dyn Read>, spelling: Option<TextOptions>) -> Result<Self> {
        let mut start = Vec::new();
        bytes.by_ref().take(256).read_to_end(&mut start).in_file(path)?;
        let given = spelling.and_then(|spelling| spelling.encoding).filter(|&given| given != encoding_rs::UTF_8);
        let encoding = Encoding::for_bom(&start).map_or_else(|| decode::unmarked_utf16(&start).or(given), |_| None);
        let is_verbatim =
            encoding.or(Encoding::for_bom(&start).map(|bom| bom.0)).is_none_or(|e| e == encoding_rs::UTF_8);
        let mut decoded = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(Cursor::new(start).chain(bytes));
        let mut head = Vec::new();
        decoded.by_ref().take(HEAD_BYTES).read_to_end(&mut head).in_file(path)?;
        if let Some(kind) = decode::binary_kind(&head) {
            bail!("{}: {kind}", path.display());
        }
        ensure!(!head.trim_ascii().is_empty(), "{}: the file is empty", path.display());
        let count = |ending: u8| head.split(|&byte| byte == ending).filter(|line| line.len() > 1).count();
        let ending = if count(b'\r') > count(b'\n') { b'\r' } else { b'\n' };
        let last_ending = head.iter().rposition(|&byte| byte == ending).filter(|_| head.len() as u64 == HEAD_BYTES);
        let whole_lines = &head[..last_ending.filter(|&end| end > head.len() / 2).unwrap_or(head.len())];
        let not_utf8 = std::str::from_utf8(whole_lines).is_err_and(|error| error.error_len().is_some());
        let code_page = not_utf8.then(|| decode::code_page(whole_lines));
        let mut plain = String::new();
        for line in whole_lines.split_inclusive(|&byte| byte == ending) {
            push_decoded(trim_ending(line), code_page.unwrap_or(encoding_rs::UTF_8), &mut plain);
            plain.push('\n');
        }
        let reader = Box::new(BufReader::with_capacity(1 << 16, Cursor::new(head).chain(decoded)));
        let path = path.to_owned();
        let bytes = Vec::new();
        let decoded = String::new();
        Ok(Self { path, head: plain, reader, spelling, ending, is_verbatim, code_page, bytes, decoded, number: 0 })
    }

    fn announced(self) -> Self {
        if let Some(code_page) = self.code_page {
            warn_of_guess(&self.path, code_page, self.spelling);
        }
        self
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The first lines of the file, as [`Text::next_line`] gives them, each ended by a line feed.
    pub fn head(&self) -> &str {
        &self.head
    }

    pub(super) fn spelling(&self) -> Option<TextOptions> {
        self.spelling
    }

    /// Calls `visit` with each line. Its errors get the file and line put in front.
    pub(super) fn for_each_line(mut self, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        while let Some(line) = self.next_line()? {
            visit(line.text).map_err(|error| line.error(error))?;
        }
        Ok(())
    }

    /// For XML, which has no lines: the bytes, and what turns a run of them into text.
    pub(super) fn into_bytes(self) -> (Box<dyn BufRead>, impl Fn(&[u8], &mut String)) {
        let code_page = self.code_page.unwrap_or(encoding_rs::WINDOWS_1252);
        (self.reader, move |bytes: &[u8], text: &mut String| push_decoded(bytes, code_page, text))
    }

    /// The next line without its ending, and where it stands; `None` at the end of the file.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>> {
        self.bytes.clear();
        self.number += 1;
        let mut limited = self.reader.by_ref().take(LONGEST_LINE_BYTES);
        let length = limited.read_until(self.ending, &mut self.bytes).in_file(&self.path)?;
        if length as u64 == LONGEST_LINE_BYTES {
            return Err(Error::at_line(&self.path, self.number, "the line is past the limit of 1 MiB"));
        }
        let bytes = trim_ending(&self.bytes);
        let text = match std::str::from_utf8(bytes) {
            Ok(text) if decode::is_plain(bytes) => text,
            utf8 => {
                if utf8.is_err() && self.code_page.is_none() {
                    warn_of_guess(&self.path, self.code_page.insert(decode::code_page(bytes)), self.spelling);
                }
                self.decoded.clear();
                push_decoded(bytes, self.code_page.unwrap_or(encoding_rs::UTF_8), &mut self.decoded);
                &self.decoded
            }
        };
        Ok((length > 0).then_some(Line { text, path: &self.path, number: self.number }))
    }
}

fn trim_ending(line: &[u8]) -> &[u8] {
    let end = line.iter().rposition(|byte| !matches!(byte, b'\n' | b'\r')).map_or(0, |last| last + 1);
    line[..end].strip_prefix(b"\n").unwrap_or(&line[..end])
}

/// A line is UTF-8 if it can be, so that one stray byte spoils no other line.
fn push_decoded(line: &[u8], code_page: &'static Encoding, plain: &mut String) {
    match std::str::from_utf8(line) {
        Ok(text) if decode::is_plain(line) => plain.push_str(text),
        Ok(text) => decode::push_plain(text, plain),
        // In a Latin code page two letters hardly ever make UTF-8 by chance, so what is UTF-8 stays so.
        Err(_) if [encoding_rs::WINDOWS_1252, encoding_rs::WINDOWS_1254].contains(&code_page) => {
            for chunk in line.utf8_chunks() {
                decode::push_plain(chunk.valid(), plain);
                decode::push_plain(&code_page.decode_without_bom_handling(chunk.invalid()).0, plain);
            }
        }
        Err(_) => decode::push_plain(&code_page.decode_without_bom_handling(line).0, plain),
    }
}

fn warn_of_guess(path: &Path, code_page: &'static Encoding, spelling: Option<TextOptions>) {
    let remedy = if spelling.is_some() { "give its --encoding" } else { "save it as UTF-8" };
    let path = path.display();
    let name = code_page.name();
    tracing::warn!("{path} is not UTF-8 and is read as {name}; if names come out wrong, {remedy}");
}

/// The control files in the folder of a file of `data` that have this `ending` and mention its name, in order of name.
pub(super) fn controls_naming(data: &Path, ending: &str) -> impl Iterator<Item = Text> {
    let folder = data.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let name = data.file_name().unwrap_or_default().to_string_lossy().trim_end_matches(".gz").to_owned();
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|own| own == ending));
    paths.sort();
    paths.into_iter().filter_map(|path| Text::again(&path, None)).filter(move |text| text.head().contains(&name))
}

/// A file's bytes, unpacked if it is gzipped, up to the limit on size.
pub(super) fn unpacked(path: &Path) -> Result<Box<dyn Read>> {
    ensure!(!path.is_dir(), "{} is a folder: give a file", path.display());
    let file = File::open(path).in_file(path)?;
    let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
    ensure!(size.unwrap_or(0) <= LARGEST_FILE_BYTES, "{}: the file is past the limit of 8 GiB", path.display());
    let mut file = BufReader::new(file);
    if !file.fill_buf().in_file(path)?.starts_with(&GZIP) {
        return Ok(Box::new(Limited { bytes: file, left: LARGEST_FILE_BYTES }));
    }
    let left = size.map_or(u64::MAX, |size| LARGEST_EXPANSION * size).clamp(ALWAYS_UNPACKED_BYTES, LARGEST_FILE_BYTES);
    Ok(Box::new(Limited { bytes: flate2::bufread::MultiGzDecoder::new(file), left }))
}

/// Fails where [`Read::take`] would end silently.
struct Limited<R> {
    bytes: R,
    left: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::other("the gzip file is cut short"),
            _ => error,
        })?;
        let past = || io::Error::other("the content is past the limit of 8 GiB, or of 200 times its gzipped size");
        self.left = self.left.checked_sub(count as u64).ok_or_else(past)?;
        Ok(count)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a str,
    pub path: &'a Path,
    pub number: usize,
}

impl Line<'_> {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::at_line(self.path, self.number, message)
    }
}

/// A finite number, with a Fortran `D` exponent too.
pub fn number(text: &str) -> Option<f64> {
    let parsed =
        text.parse().ok().or_else(|| text.contains(['d', 'D']).then(|| text.replace(['d', 'D'], "e").parse().ok())?);
    parsed.filter(|value: &f64| value.is_finite())
}

/// Refuses coordinates that are not on the Earth, and says what they should be.
pub fn check_place(latitude: f64, longitude: f64) -> Result<()> {
    ensure!(latitude.abs() <= 90.0, "latitude {latitude} is outside -90 to 90: are latitude and longitude swapped?");
    ensure!(longitude.abs() <= 360.0, "longitude {longitude} is outside -360 to 360: give decimal degrees");
    Ok(())
}

pub fn check_elevation(elevation_m: f64) -> Result<()> {
    ensure!(
        (-13_000.0..=9000.0).contains(&elevation_m),
        "an elevation of {elevation_m} m is outside -13000 to 9000: check its unit"
    );
    Ok(())
}
