//! What the parser says of a mistake, and what it guesses was meant.

use super::Parser;
use crate::did_you_mean;
use crate::formula::fault::Fault;
use crate::formula::lex::Token;
use crate::formula::operator::FUNCTIONS;
use crate::formula::scope::Symbol;

impl Parser<'_, '_> {
    pub(super) fn expected(&self, what: &str) -> Fault {
        let found = match self.token {
            Token::End => "the end of the formula".to_owned(),
            Token::Sign("=") => "`=`; equality is written `==`".to_owned(),
            _ => format!("`{}`", &self.text[self.at..self.end]),
        };
        Fault::new(self.at, format!("expected {what}, found {found}"))
    }

    pub(super) fn unknown_name(&self, name: &str) -> String {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let hint = if self.scope.symbols.get(stem).is_some_and(|symbol| symbol.count().is_some()) {
            format!("; did you mean `{stem}[{}]`?", &name[stem.len()..])
        } else if FUNCTIONS.iter().any(|(function, _)| *function == name) {
            format!("; the function is written `{name}(...)`")
        } else {
            let known = self.scope.symbols.keys().chain(&self.counters).copied();
            did_you_mean(name, known.chain(["pi"]))
        };
        format!("unknown name `{name}`{hint}")
    }

    pub(super) fn unknown_function(&self, name: &str) -> String {
        match self.scope.symbols.get(name).map(Symbol::count) {
            Some(Some(_)) => format!("`{name}` is a vector; write an element, as in `{name}[1]`"),
            Some(None) => {
                format!("`{name}` is not a function; to multiply, write `{name} * (...)`")
            }
            None if name == "log" => "`log` could have either base; write `ln` or `log10`".into(),
            None if name == "pow" => "unknown function `pow`; a power is written `a^b`".into(),
            None => {
                let hint = did_you_mean(name, FUNCTIONS.iter().map(|(function, _)| *function));
                format!("unknown function `{name}`{hint}")
            }
        }
    }
}
