//! From text to rows of trimmed cells, for one choice of separator.

use csv::{ReaderBuilder, StringRecord};

use crate::error::Fault;
use crate::number;

/// Stands for any run of spaces and tabs.
pub(crate) const SPACES: u8 = b' ';
/// Never occurs in decoded text, so it leaves each line whole.
pub(crate) const NO_SEPARATOR: u8 = 0;

#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// Where the row starts in the file, from 1.
    pub line: usize,
    pub cells: StringRecord,
}

impl Row {
    /// The number of cells up to the last that is filled.
    pub fn span(&self) -> usize {
        self.cells.len() - self.cells.iter().rev().take_while(|cell| cell.is_empty()).count()
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }

    pub fn numbers(&self) -> usize {
        self.filled().filter(|cell| number::is_numeric(cell)).count()
    }

    /// The line after its last.
    pub fn end(&self) -> usize {
        self.line + 1 + self.cells.as_slice().matches('\n').count()
    }

    fn starts_with_hash(&self) -> bool {
        self.cells.get(0).is_some_and(|cell| cell.starts_with('#'))
    }
}

/// The rows of `text` that are neither empty nor comments.
pub(crate) fn split(text: &str, separator: u8) -> Result<Vec<Row>, Fault> {
    // An unclosed quote runs to the end of the input, and is known by swallowing this last row.
    const END: &str = "\0";
    let spaced = separator == SPACES;
    let mut text = format!("{text}\n\"{END}\"\n");
    if spaced {
        text = text.replace('\t', " ");
    }
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .comment(spaced.then_some(b'#'))
        .from_reader(text.as_bytes());
    let (mut rows, mut record) = (Vec::new(), StringRecord::new());
    while reader.read_record(&mut record).map_err(Fault::new)? {
        // The reader's own start of a record lies before any empty lines, so count from its end.
        let breaks = record.as_slice().matches('\n').count();
        let line = (reader.position().line() as usize).saturating_sub(breaks + 1).max(1);
        if record.as_slice() == END {
            break;
        }
        if record.as_slice().contains(END) {
            return Err(Fault::at(line, "a quotation mark is never closed"));
        }
        let cells = record.iter().map(trim).filter(|cell| !(spaced && cell.is_empty())).collect();
        rows.extend(Some(Row { line, cells }).filter(|row| row.span() > 0));
    }
    drop_comments(&mut rows, separator);
    Ok(rows)
}

fn trim(cell: &str) -> &str {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200B}');
    // After a space, as in `a, "b"`, the CSV reader takes quotes for part of the text.
    let inner = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}

/// Names and values may start with `#` too, so a row of the table's shape is no comment, unless it
/// reads like one.
fn drop_comments(rows: &mut Vec<Row>, separator: u8) {
    let width = rows.iter().rfind(|row| !row.starts_with_hash()).map(|row| row.cells.len());
    let bare_hashes = rows.iter().filter(|row| &row.cells[0] == "#").count();
    let mut started = false;
    rows.retain(|row| {
        let is_prose = || match &row.cells[0] {
            "#" => started || bare_hashes > 1 || row.cells.as_slice().contains([':', '=']),
            first => {
                first.starts_with("# ")
                    && (first.contains([':', '=']) || (started && row.numbers() == 0))
            }
        };
        let comment = row.starts_with_hash()
            && match (separator, row.cells.len()) {
                (SPACES, _) => true,
                (NO_SEPARATOR, _) => row.cells[0].starts_with("# ") || &row.cells[0] == "#",
                (_, 1) => true,
                (_, len) => (!started && width.is_some_and(|width| width != len)) || is_prose(),
            };
        started |= !comment;
        !comment
    });
}
