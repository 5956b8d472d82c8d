//! The one place that reads a text file: any common encoding and line end gives the same text.

use std::io::{ErrorKind, Read};
use std::path::Path;

use super::{Error, Result};

/// The largest plan, spec, configuration or record that is read.
pub const MAX_FILE_BYTES: u64 = 16 << 20;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Encoding {
    #[default]
    Utf8,
    Utf16Le,
    Utf16Be,
    Legacy(&'static encoding_rs::Encoding),
}

/// How a file was saved, so that an edit can save it the same way.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SaveFormat {
    encoding: Encoding,
    bom: bool,
    line_end: Option<&'static str>,
}

/// A file's text with `\n` line ends and no byte-order mark.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Text {
    pub content: String,
    pub style: SaveFormat,
}

/// The text of `path`, or `None` if there is no such file.
pub fn read(path: &Path) -> Result<Option<String>> {
    Ok(read_styled(path)?.map(|text| text.content))
}

/// The text of a file that must exist.
pub fn read_existing(path: &Path) -> Result<String> {
    read(path)?.ok_or_else(|| Error::in_file(path, "no such file"))
}

pub fn read_styled(path: &Path) -> Result<Option<Text>> {
    read_bytes(path, MAX_FILE_BYTES)?
        .map(|bytes| decode(bytes).map_err(|cause| Error::in_file(path, cause)))
        .transpose()
}

/// The bytes of a regular file. A pipe or device would hang the reader, so it is refused unread.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Option<Vec<u8>>> {
    let failed = |error: std::io::Error| Error::in_file(path, error);
    let irregular = || Error::in_file(path, "not a regular file");
    let file = match open_without_waiting(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
        Err(_) if path.metadata().is_ok_and(|metadata| !metadata.is_file()) => return Err(irregular()),
        other => other.map_err(failed)?,
    };
    let metadata = file.metadata().map_err(failed)?;
    if !metadata.is_file() {
        return Err(irregular());
    }
    if metadata.len() > limit {
        return Err(Error::in_file(path, format!("larger than the limit of {} KB", limit >> 10)));
    }
    let mut bytes = Vec::with_capacity(usize::try_from(metadata.len()).unwrap_or_default());
    file.take(metadata.len()).read_to_end(&mut bytes).map_err(failed)?;
    Ok(Some(bytes))
}

/// Opening a pipe would otherwise wait for its writer.
pub fn open_without_waiting(path: &Path) -> std::io::Result<std::fs::File> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    {
        use rustix::fs::OFlags;
        let flags = (OFlags::NONBLOCK | OFlags::NOCTTY).bits().cast_signed();
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags);
    }
    options.read(true).open(path)
}

/// Decodes UTF-8, UTF-16 (marked or not) or, failing those, a legacy code page.
pub fn decode(mut bytes: Vec<u8>) -> std::result::Result<Text, &'static str> {
    let (encoding, bom_length) = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err("saved as UTF-32; save it as UTF-8"),
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
        [0xff, 0xfe, ..] => (Encoding::Utf16Le, 2),
        [0xfe, 0xff, ..] => (Encoding::Utf16Be, 2),
        [1..=255, 0, ..] => (Encoding::Utf16Le, 0),
        [0, 1..=255, ..] => (Encoding::Utf16Be, 0),
        _ => (Encoding::Utf8, 0),
    };
    bytes.drain(..bom_length);
    let (encoding, mut content) = match encoding {
        Encoding::Utf16Le => (encoding, decode_as(encoding_rs::UTF_16LE, &bytes)),
        Encoding::Utf16Be => (encoding, decode_as(encoding_rs::UTF_16BE, &bytes)),
        Encoding::Utf8 | Encoding::Legacy(_) => decode_utf8_or_legacy(bytes),
    };
    if content.contains('\0') {
        return Err("holds NUL bytes, so it is not text");
    }
    let mut line_end = None;
    if content.contains('\r') {
        line_end = usual_line_end(&content);
        content = content.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(Text { content, style: SaveFormat { encoding, bom: bom_length > 0, line_end } })
}

fn decode_as(encoding: &'static encoding_rs::Encoding, bytes: &[u8]) -> String {
    let (content, _had_errors) = encoding.decode_without_bom_handling(bytes);
    content.into_owned()
}

fn decode_utf8_or_legacy(bytes: Vec<u8>) -> (Encoding, String) {
    let bytes = match String::from_utf8(bytes) {
        Ok(content) => return (Encoding::Utf8, content),
        Err(error) => error.into_bytes(),
    };
    if let Some(content) = utf8_with_strays(&bytes) {
        return (Encoding::Utf8, content);
    }
    let page = code_page(&bytes);
    (Encoding::Legacy(page), decode_as(page, &bytes))
}

/// How most lines end, in `content` that has a `\r`. `None` stands for `\n`.
fn usual_line_end(content: &str) -> Option<&'static str> {
    let line_feeds = content.matches('\n').count();
    if line_feeds == 0 {
        Some("\r")
    } else if content.matches("\r\n").count() * 2 >= line_feeds {
        Some("\r\n")
    } else {
        None
    }
}

/// Windows-1252, unless whole words are outside ASCII, as in Cyrillic or Japanese. A guess from less would be chance.
fn code_page(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    const SAMPLE_BYTES: usize = 64 << 10;
    let Some(word) = bytes.windows(4).position(|run| run.iter().filter(|byte| !byte.is_ascii()).count() >= 3) else {
        return encoding_rs::WINDOWS_1252;
    };
    let line = bytes[..word].iter().rposition(|byte| *byte == b'\n').unwrap_or(0);
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&bytes[line..bytes.len().min(line + SAMPLE_BYTES)], bytes.len() <= line + SAMPLE_BYTES);
    let page = detector.guess(None, chardetng::Utf8Detection::Deny);
    // A wrong guess may garble letters, but must not change a byte when the file is saved again.
    let decoded = decode_as(page, bytes);
    let (encoded_again, ..) = page.encode(&decoded);
    if encoded_again == bytes { page } else { encoding_rs::WINDOWS_1252 }
}

/// UTF-8 into which a few Windows-1252 bytes were pasted; `None` if it is mostly not UTF-8.
fn utf8_with_strays(bytes: &[u8]) -> Option<String> {
    let mut content = String::new();
    let mut valid_non_ascii = 0;
    let mut strays = 0;
    for chunk in bytes.utf8_chunks() {
        valid_non_ascii += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
        content.push_str(chunk.valid());
        content.push_str(&decode_as(encoding_rs::WINDOWS_1252, chunk.invalid()));
    }
    (valid_non_ascii >= strays).then_some(content)
}

impl SaveFormat {
    /// `content` as bytes in this style. Text that a legacy code page can't hold is saved as UTF-8.
    pub fn encode(&self, content: &str) -> Vec<u8> {
        let mut text = self.line_end.map_or_else(|| content.to_owned(), |end| content.replace('\n', end));
        if let Encoding::Legacy(page) = self.encoding
            && let (bytes, _, false) = page.encode(&text)
        {
            return [if self.bom { &b"\xef\xbb\xbf"[..] } else { &[] }, &bytes].concat();
        }
        if self.bom {
            text.insert(0, '\u{feff}');
        }
        match self.encoding {
            Encoding::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Utf8 | Encoding::Legacy(_) => text.into_bytes(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_way_of_saving_reads_alike_and_is_written_back_unchanged() {
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
        let saved = [
            "café\nb\n".as_bytes().to_vec(),
            "\u{feff}café\r\nb\r\n".as_bytes().to_vec(),
            "café\rb\r".as_bytes().to_vec(),
            utf16("\u{feff}café\r\nb\r\n"),
            utf16("café\nb\n"),
            "\u{feff}café\nb\n".encode_utf16().flat_map(u16::to_be_bytes).collect(),
            b"caf\xe9\nb\n".to_vec(),
        ];
        for bytes in saved {
            let text = decode(bytes.clone()).unwrap();
            assert_eq!(text.content, "café\nb\n");
            assert_eq!(text.style.encode(&text.content), bytes);
        }
    }

    #[test]
    fn a_legacy_code_page_is_recognised_and_kept() {
        for (page, title) in [
            (encoding_rs::WINDOWS_1251, "Добавить корзину"),
            (encoding_rs::GBK, "添加购物车的总价"),
            (encoding_rs::SHIFT_JIS, "カートの合計を表示する"),
            (encoding_rs::EUC_KR, "장바구니 합계 추가"),
            (encoding_rs::WINDOWS_1252, "Créer “été” – déjà à côté, größer, ação"),
            (encoding_rs::WINDOWS_1252, "Wait……… then “é”"),
        ] {
            let content = format!("- [ ] T001 {title} src/a.py\n");
            let bytes = page.encode(&content).0.into_owned();
            let text = decode(bytes.clone()).unwrap();
            assert_eq!((&text.content, text.style.encode(&text.content)), (&content, bytes));
        }
    }

    #[test]
    fn a_stray_legacy_byte_does_not_garble_the_rest() {
        assert_eq!(decode([b"caf\xe9 ", "T1–T3".as_bytes()].concat()).unwrap().content, "café T1–T3");
    }

    #[test]
    fn binary_data_is_refused() {
        assert_eq!(decode(b"ab\0\0\0c".to_vec()), Err("holds NUL bytes, so it is not text"));
    }
}
