//! Reads a file as text, however it was saved.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use problem::Invalid;

use super::Format;
use crate::error::{Error, Place};

const FILE_MIB_MAX: usize = 16;

/// The text, with `\n` for every line end, and its format.
pub fn read(path: &Path) -> Result<(String, Format), Error> {
    let refuse = |cause: String| Error::new(Some(path), Place::Unknown, Invalid::new("", cause));
    let bytes = read_bytes(path).map_err(refuse)?;
    let (text, encoding) = decode(&bytes).map_err(refuse)?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let text = plain_spaces(&text);
    // Tools that add a byte-order mark may add a second; old ones end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let guess_matters = |line: &str| !line.is_ascii() && !line.trim_start().starts_with('#');
    if encoding == WINDOWS_1252 && text.lines().any(guess_matters) {
        let path = path.display();
        tracing::warn!(
            "{path} was read as Windows-1252; if its names look wrong, save it as UTF-8"
        );
    }
    Ok((text.to_owned(), format(path, text)))
}

/// Text pasted from a web page brings no-break spaces along, and an editor does not show them. In
/// quotes they stay, for a file's name or a choice may really have one.
fn plain_spaces(text: &str) -> String {
    let mut quote = None;
    let plain = |c: char| {
        quote = match quote {
            None if c == '"' || c == '\'' => Some(c),
            _ if c == '\n' || quote == Some(c) => None,
            _ => quote,
        };
        if quote.is_none() && matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }
    };
    text.chars().map(plain).collect()
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    if path.is_dir() {
        return Err("this is a folder; name a study file".into());
    }
    let (mut bytes, bytes_max) = (Vec::new(), FILE_MIB_MAX << 20);
    match File::open(path).and_then(|file| file.take(bytes_max as u64 + 1).read_to_end(&mut bytes))
    {
        Ok(length) if length <= bytes_max => Ok(bytes),
        Ok(_) => Err(format!("the file is larger than the limit of {FILE_MIB_MAX} MiB")),
        Err(error) if error.kind() == ErrorKind::NotFound => Err("no such file".into()),
        Err(error) => Err(format!("cannot read the file: {error}")),
    }
}

fn decode(bytes: &[u8]) -> Result<(String, &'static Encoding), String> {
    // Every format starts with an ASCII character, which in UTF-16 has a zero on one side.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=127, ..] => (UTF_16BE, 0),
        [1..=127, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => Ok((text.into_owned(), encoding)),
        _ => Err("this is not text in a known encoding; save the study as UTF-8".into()),
    }
}

/// By the extension or else, as for a pipe or a `.txt`, by the first line that says anything.
fn format(path: &Path, text: &str) -> Format {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    let first = first.unwrap_or_default();
    let sign = first.chars().find(|c| "={[:".contains(*c));
    match (extension.to_str(), sign) {
        (Some("toml"), _) => Format::Toml,
        (Some("yaml" | "yml"), _) => Format::Yaml,
        (Some("json"), _) | (_, Some('{')) => Format::Json,
        _ if sign == Some(':') || first.starts_with("---") => Format::Yaml,
        _ => Format::Toml,
    }
}
