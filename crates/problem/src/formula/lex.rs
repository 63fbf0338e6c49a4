//! Splits a formula into tokens.

use super::fault::Fault;
use crate::limits::NAME_CHARS_MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Text(&'a str),
    /// Punctuation, or an operator, whether made of signs or letters.
    Sign(&'a str),
    End,
}

/// A longer sign comes before any that it starts with.
const SIGNS: &[&str] = &[
    "**", "..", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "=", "(", ")", "[", "]",
    ",",
];
const WORD_SIGNS: &[&str] = &["and", "or", "not"];

fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

/// Says why this cannot be a name, if it cannot. Formulas put any that is not plain in backticks.
pub fn check_name(name: &str) -> Result<(), String> {
    if name.chars().count() > NAME_CHARS_MAX {
        Err(format!("the name is longer than the limit of {NAME_CHARS_MAX} characters"))
    } else if name.is_empty() || name.trim() != name {
        Err("a name cannot be empty, or begin or end with a space".into())
    } else if name.contains(|c: char| c == '`' || c.is_control()) {
        Err("a name cannot have a backtick, a tab or a line break".into())
    } else {
        Ok(())
    }
}

/// What a word stands for unless the study has given it a meaning.
pub fn constant(name: &str) -> Option<f64> {
    match name {
        "pi" => Some(std::f64::consts::PI),
        "true" | "True" => Some(1.0),
        "false" | "False" => Some(0.0),
        _ => None,
    }
}

/// The token at or after byte `from`, with the bytes where it starts and ends.
pub fn next(text: &str, from: usize) -> Result<(Token<'_>, usize, usize), Fault> {
    let rest = text[from..].trim_start();
    let at = text.len() - rest.len();
    let (token, length) = token(rest).map_err(|cause| Fault::new(at, cause))?;
    Ok((token, at, at + length))
}

fn token(rest: &str) -> Result<(Token<'_>, usize), String> {
    let Some(first) = rest.chars().next() else { return Ok((Token::End, 0)) };
    if starts_name(first) {
        let end = rest.find(|c| !unicode_ident::is_xid_continue(c)).unwrap_or(rest.len());
        let word = &rest[..end];
        let token = if WORD_SIGNS.contains(&word) { Token::Sign(word) } else { Token::Name(word) };
        return Ok((token, end));
    }
    if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
        return number(rest);
    }
    if first == '`' {
        let (name, _) = rest[1..].split_once(first).ok_or("this backtick is never closed")?;
        return check_name(name).map(|()| (Token::Name(name), name.len() + 2));
    }
    if matches!(first, '"' | '\'') {
        let (text, _) = rest[1..].split_once(first).ok_or("this quote is never closed")?;
        if text.chars().count() > NAME_CHARS_MAX {
            return Err(format!(
                "the text is longer than the limit of {NAME_CHARS_MAX} characters"
            ));
        }
        return Ok((Token::Text(text), text.len() + 2));
    }
    if let Some(sign) = SIGNS.iter().find(|&&sign| rest.starts_with(sign)) {
        return Ok((Token::Sign(sign), sign.len()));
    }
    let meant = match first {
        '&' => "and",
        '|' => "or",
        '!' | '~' => "not",
        '×' | '·' => "*",
        '÷' => "/",
        '−' | '–' | '—' => "-",
        '²' => "^2",
        '³' => "^3",
        '≤' => "<=",
        '≥' => ">=",
        '“' | '”' | '‘' | '’' => "\"",
        ';' => ",",
        ':' => "..",
        _ => return Err(format!("unexpected `{}`", first.escape_debug())),
    };
    Err(format!("unexpected `{first}`; did you mean `{meant}`?"))
}

fn number(rest: &str) -> Result<(Token<'_>, usize), String> {
    let digits_end =
        |from: usize| from + rest[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits_end(0);
    // In `2..30` the dots belong to the range.
    if rest[end..].starts_with('.') && !rest[end..].starts_with("..") {
        end = digits_end(end + 1);
    }
    if rest[end..].starts_with(['e', 'E']) {
        let digits = end + 1 + usize::from(rest[end + 1..].starts_with(['+', '-']));
        if digits_end(digits) > digits {
            end = digits_end(digits);
        }
    }
    match rest[..end].parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((Token::Number(number), end)),
        _ => Err("this number is too large".into()),
    }
}

/// The names in a formula, in order, each with whether it has an index: no functions, counters or
/// constants. It stops at a mistake, which is the compiler's to report.
pub fn names_used(text: &str) -> Vec<(&str, bool)> {
    let (mut names, mut counters) = (Vec::new(), Vec::new());
    let (mut before, mut from) = (Token::End, 0);
    while let Ok((token, _, end)) = next(text, from) {
        match (before, token) {
            (Token::Name(name), Token::Sign("=")) => counters.push(name),
            (Token::Name(_), Token::Sign("(")) => {}
            (Token::Name(name), _) if constant(name).is_none() && !counters.contains(&name) => {
                names.push((name, token == Token::Sign("[")));
            }
            _ => {}
        }
        if matches!(token, Token::End) {
            break;
        }
        (before, from) = (token, end);
    }
    names
}
