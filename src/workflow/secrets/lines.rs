//! The lines of a text of any size and encoding, read in bounded memory.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// As much as git looks at to tell text from a binary.
const SAMPLE_BYTES: usize = 8_000;
/// The header of a binary gives it away, even if what follows is plain.
const HEADER_BYTES: usize = 64;
/// Text may hold this many control characters, or one in `BYTES_PER_STRAY` if that is more.
const STRAYS: usize = 8;
const BYTES_PER_STRAY: usize = 50;
/// A longer line comes in pieces, which overlap by more than any secret is long.
const PIECE_BYTES: usize = 1 << 20;
const OVERLAP_BYTES: usize = 8 << 10;

pub struct TextStream<R> {
    sample: Vec<u8>,
    rest: R,
    encoding: &'static Encoding,
}

impl<R: Read> TextStream<R> {
    /// `None` for a binary.
    pub fn open(mut source: R) -> io::Result<Option<Self>> {
        let mut sample = Vec::with_capacity(SAMPLE_BYTES);
        source.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut sample)?;
        Ok(encoding_of(&sample).map(|encoding| Self { sample, rest: source, encoding }))
    }

    /// Gives `visit` each line, or piece of one, with its number.
    pub fn each_line(self, visit: impl FnMut(usize, &str)) -> io::Result<()> {
        let mut source = BufReader::new(self.sample.as_slice().chain(self.rest));
        let mut decoder = self.encoding.new_decoder_with_bom_removal();
        let mut splitter = LineSplitter { line: String::new(), number: 1, follows_return: false, visit };
        let mut text = String::new();
        loop {
            let bytes = source.fill_buf()?;
            if bytes.is_empty() {
                break;
            }
            text.clear();
            text.reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
            let (_, decoded, _) = decoder.decode_to_string(bytes, &mut text, false);
            source.consume(decoded);
            splitter.feed(&text);
        }
        if !splitter.line.is_empty() {
            splitter.end_line();
        }
        Ok(())
    }
}

/// `None` for a binary. Secrets are ASCII, so UTF-8 serves for every legacy code page.
fn encoding_of(sample: &[u8]) -> Option<&'static Encoding> {
    let utf16 = match sample {
        // UTF-32 is read by dropping its NUL bytes.
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Some(UTF_8),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    if utf16.is_some_and(|encoding| reads_as_text(sample, encoding)) {
        return utf16;
    }
    // A PDF may start with pages of plain text.
    let is_pdf = sample.starts_with(b"%PDF-");
    let header = &sample[..sample.len().min(HEADER_BYTES)];
    let is_binary = is_pdf || (sample.contains(&0) && (has_many_controls(sample) || has_many_controls(header)));
    if is_binary { None } else { Some(UTF_8) }
}

fn reads_as_text(sample: &[u8], encoding: &'static Encoding) -> bool {
    let text = encoding.decode_without_bom_handling(sample).0;
    let is_stray = |c: &char| *c == char::REPLACEMENT_CHARACTER || u8::try_from(*c).is_ok_and(is_control);
    let has_bom = text.starts_with('\u{feff}');
    (has_bom || text.contains('\n')) && text.chars().filter(is_stray).count() <= STRAYS
}

/// A lone NUL does not count: it separates the fields of some texts, and pads the letters of UTF-16.
fn has_many_controls(bytes: &[u8]) -> bool {
    let is_stray = |pair: &&[u8]| is_control(pair[1]) && (pair[1] != 0 || pair[0] == 0);
    bytes.windows(2).filter(is_stray).count() > STRAYS.max(bytes.len() / BYTES_PER_STRAY)
}

/// White space and the escape that colours a log are text.
fn is_control(byte: u8) -> bool {
    byte < b' ' && !byte.is_ascii_whitespace() && byte != 0x1b
}

struct LineSplitter<F> {
    line: String,
    number: usize,
    follows_return: bool,
    visit: F,
}

impl<F: FnMut(usize, &str)> LineSplitter<F> {
    fn feed(&mut self, text: &str) {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', text.as_bytes()) {
            self.extend(&text[start..end]);
            let is_return = text.as_bytes()[end] == b'\r';
            let completes_crlf = !is_return && self.follows_return;
            if !completes_crlf {
                self.end_line();
            }
            self.follows_return = is_return;
            start = end + 1;
        }
        self.extend(&text[start..]);
    }

    fn extend(&mut self, part: &str) {
        self.follows_return &= part.bytes().all(|byte| byte == 0);
        self.line.push_str(part);
        while self.line.len() > PIECE_BYTES {
            // Half a word might pass for a token that the whole is not, so neither piece keeps one.
            let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_-+".contains(c);
            let piece = &self.line[..self.line.floor_char_boundary(PIECE_BYTES)];
            (self.visit)(self.number, piece.trim_end_matches(is_in_word));
            let overlap =
                piece[piece.floor_char_boundary(piece.len() - OVERLAP_BYTES)..].trim_start_matches(is_in_word);
            let done = piece.len() - overlap.len();
            self.line.drain(..done);
        }
    }

    fn end_line(&mut self) {
        // Windows PowerShell appends UTF-16 to a file of any encoding.
        let nuls = memchr::memchr_iter(0, self.line.as_bytes()).count();
        if nuls > 0 && nuls * 3 > self.line.len() {
            self.line.retain(|c| c != '\0');
        }
        (self.visit)(self.number, &self.line);
        self.line.clear();
        self.number += 1;
    }
}
