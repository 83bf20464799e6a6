//! Recognises how a file was saved, and writes text back the same way.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Encoding {
    Utf8,
    Utf8WithMark,
    Utf16 {
        big_endian: bool,
        mark: bool,
    },
    /// Any code page that extends ASCII. Other characters matter only in comments, and Windows-1252
    /// maps every byte to a character and back, so the true code page need not be guessed.
    Legacy,
}

/// The text and its encoding, or `None` for binary data.
pub fn decode(mut bytes: Vec<u8>) -> Option<(String, Encoding)> {
    let (text, encoding) = if let Some((big_endian, mark)) = sniff_utf16(&bytes) {
        let decoder = if big_endian { UTF_16BE } else { UTF_16LE };
        let body = &bytes[if mark { 2 } else { 0 }..];
        let text = decoder.decode_without_bom_handling_and_without_replacement(body)?;
        (text.into_owned(), Encoding::Utf16 { big_endian, mark })
    } else {
        let mark = bytes.starts_with(UTF8_MARK);
        if mark {
            bytes.drain(..UTF8_MARK.len());
        }
        match String::from_utf8(bytes) {
            Ok(text) => (text, if mark { Encoding::Utf8WithMark } else { Encoding::Utf8 }),
            Err(error) => (WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned(), Encoding::Legacy),
        }
    };
    memchr::memchr(0, text.as_bytes()).is_none().then_some((text, encoding))
}

/// Byte order and presence of a mark. Without a mark, UTF-16 shows as ASCII with zero bytes between.
fn sniff_utf16(bytes: &[u8]) -> Option<(bool, bool)> {
    match bytes {
        [0xFE, 0xFF, ..] => Some((true, true)),
        [0xFF, 0xFE, ..] => Some((false, true)),
        [0, 1..=127, ..] => Some((true, false)),
        [1..=127, 0, ..] => Some((false, false)),
        _ => None,
    }
}

impl Encoding {
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.as_bytes().to_vec(),
            Self::Utf8WithMark => [UTF8_MARK, text.as_bytes()].concat(),
            Self::Utf16 { big_endian, mark } => {
                let units = mark.then_some(0xFEFF).into_iter().chain(text.encode_utf16());
                units.flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
            Self::Legacy => WINDOWS_1252.encode(text).0.into_owned(),
        }
    }
}

/// White space, with the invisible characters that word processors and concatenated files leave.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_is_recognised_and_written_back() {
        let text = "// Münze\r\ndtmc";
        let utf16 = [(false, false), (false, true), (true, false), (true, true)];
        let utf16 = utf16.map(|(big_endian, mark)| Encoding::Utf16 { big_endian, mark });
        for encoding in [Encoding::Utf8, Encoding::Utf8WithMark, Encoding::Legacy].into_iter().chain(utf16) {
            assert_eq!(decode(encoding.encode(text)), Some((text.to_owned(), encoding)));
        }
    }

    #[test]
    fn an_unknown_code_page_survives_byte_for_byte() {
        let bytes: Vec<u8> = (1..=255).collect();
        let (text, encoding) = decode(bytes.clone()).unwrap();
        assert_eq!(encoding.encode(&text), bytes);
    }

    #[test]
    fn binary_data_is_refused() {
        assert_eq!(decode(vec![0x7F, b'E', b'L', b'F', 0, 0]), None);
    }
}
