//! Any text is refused, or compiles to a program that runs.
#![no_main]

use problem::formula::{Body, Definition, Input, Program};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let input = |name: &str, count, words: &[&str]| Input {
        name: name.into(),
        count,
        words: words.iter().map(|word| word.to_string()).collect(),
        numbers: Vec::new(),
    };
    let inputs = [input("x", Some(3), &[]), input("y", None, &[]), input("m", None, &["a", "b"])];
    let define = |(formula, name): (&str, &str)| Definition {
        name: name.into(),
        key: name.into(),
        body: Body::Formula(formula.into()),
    };
    let outputs: Vec<_> = text.split(';').zip(["f", "g", "h"]).map(define).collect();
    if let Ok(program) = Program::compile(&inputs, &[], &outputs) {
        let rows = pareto::Rows::from_rows(5, [[0.0, -1.5, 1e300, 2.0, 1.0]]);
        program.evaluate(&rows, &mut pareto::Rows::default(), &mut Vec::new());
    }
});
