//! The formula language, case by case: meanings, messages and very large input.

use pareto::Rows;
use swarmfront_problem::Invalid;
use swarmfront_problem::formula::{Body, Definition, Input, Program};

/// `a`, `zero`, `x[1..3]`, `metal`, `lining` and `colour`.
const ROW: [f64; 8] = [2.0, 0.0, 10.0, 20.0, 30.0, 1.0, 0.0, 0.0];

fn definition(name: &str, body: Body) -> Definition {
    Definition { name: name.into(), key: name.into(), body }
}

fn evaluate_with(definitions: &[(String, String)], text: &str) -> Result<f64, Invalid> {
    let input = |name: &str, count, words: &[&str]| Input {
        numbers: Vec::new(),
        name: name.into(),
        count,
        words: words.iter().map(|&word| word.into()).collect(),
    };
    let inputs = [
        input("a", None, &[]),
        input("zero", None, &[]),
        input("x", Some(3), &[]),
        input("metal", None, &["steel", "brass"]),
        input("lining", None, &["steel", "brass"]),
        input("colour", None, &["red", "blue"]),
    ];
    let formula = |name: &str, text: &str| definition(name, Body::Formula(text.into()));
    let mut all: Vec<_> = definitions.iter().map(|(name, text)| formula(name, text)).collect();
    all.push(definition("größe", Body::Number(3.0)));
    all.push(definition("weights", Body::Vector(vec![1.0, 0.5, 0.25])));
    let program = Program::compile(&inputs, &all, &[formula("f", text)])?;
    let mut outputs = Rows::default();
    program.evaluate(&Rows::from_rows(ROW.len(), [ROW]), &mut outputs, &mut Vec::new());
    Ok(outputs.row(0)[0])
}

fn evaluate(text: &str) -> Result<f64, Invalid> {
    evaluate_with(&[], text)
}

#[test]
fn meanings() {
    for (text, expected) in [
        ("1 + a * 3 - 4 / 8", 6.5),
        ("8 - a - 1", 5.0),
        ("-a^2", -4.0),
        ("a^3**2", 512.0),
        ("a^-1 * 4", 2.0),
        ("3 * -a + +1", -5.0),
        ("1.5e2 + .5 + 2. + 1E-1 * 10", 153.5),
        ("not a > 3 and a > 1", 1.0),
        ("1 or a and 0", 1.0),
        ("round(2.5) + round(-a / 4)", 2.0),
        ("min(5, a, 3) + max(1, 7, a, 4)", 9.0),
        ("cos(pi)", -1.0),
        ("sum(i = 1..größe, weights[i] * x[i])", 27.5),
        ("sum(i = 1..3, sum(j = i + 1..3, x[j] - x[i]))", 40.0),
        ("sum(i = 1..3, if(i > 1, x[i - 1], 0))", 30.0),
        ("sum(i = 1..3, if(i == 3, 0, x[i + 1]))", 50.0),
        ("prod(i = 1..4, i) + prod(i = 2..1, x[i])", 25.0),
        ("if(metal == \"brass\", 1, 2) + ('steel' != metal) + (metal == lining)", 2.0),
        ("if(a > 0, 1, sqrt(-a))", 1.0),
        ("zero > 0 and ln(-a) < 1", 0.0),
        ("a or sqrt(-a)", 1.0),
        ("a +\r\n\t1", 3.0),
    ] {
        assert_eq!(evaluate(text), Ok(expected), "{text}");
    }
}

#[test]
fn a_failure_is_never_hidden() {
    let forms = "min(?, 1); min(1, ?); max(?, 1); max(1, 2, ?); ? < 1; ? != 1; ? == ?; not ?; \
        if(?, 1, 1); ? and 0; ? or 1; 1 and ?; ?^0; 1^?; 0 * ?; ? - ?; atan2(?, 1)";
    for form in forms.split(';') {
        for failure in ["sqrt(-a)", "sqrt(-1)"] {
            let text = form.replace('?', failure);
            assert!(evaluate(&text).unwrap().is_nan(), "{text}");
        }
    }
}

#[test]
fn mistakes_are_named_and_placed() {
    for (text, position, expected) in [
        (" ", 1, "the formula is empty"),
        ("1 + zeor", 5, "unknown name `zeor`; did you mean `zero`?"),
        ("größe + x2", 9, "did you mean `x[2]`?"),
        ("sum(i = 2..1, nothing)", 15, "unknown name `nothing`"),
        ("sum(i = 1..2, i) + i", 20, "unknown name `i`"),
        ("sqr(a)", 1, "did you mean `sqrt`?"),
        ("2 * log(a)", 5, "write `ln` or `log10`"),
        ("a(1)", 1, "`a` is not a function"),
        ("sin(a, 1)", 1, "`sin` takes 1 argument, not 2"),
        ("max(a)", 1, "2 or more arguments, not 1"),
        ("if()", 1, "3 arguments, not 0"),
        ("x + 1", 1, "`x` is a vector"),
        ("a[1]", 1, "`a` is not a vector"),
        ("x[0]", 1, "index 0 is outside 1..3"),
        ("sum(i = 1..3, x[i + 1])", 15, "index 4 is outside 1..3"),
        ("x[1.5]", 1, "a whole number, not 1.5"),
        ("sum(i = 1..a, i)", 1, "but no variable"),
        ("sum(x)", 5, "expected a counter"),
        ("sum(a = 1..3, a)", 5, "`a` is already in use"),
        ("sum(i = 1..1e300, a)", 1, "limit of 4000000 steps"),
        ("metal == 'steal'", 7, "did you mean `steel`?"),
        ("metal == 'wood'", 7, "not one of the choices: brass, steel"),
        ("metal == colour", 7, "the same choices"),
        ("metal == 1", 7, "cannot be compared with a number"),
        ("2 * metal", 3, "text is not a number"),
        ("metal", 1, "text is not a number"),
        ("metal == 'steel", 10, "never closed"),
        ("1 < a < 3", 7, "do not chain"),
        ("if(a = 1, 2, 3)", 6, "equality is written `==`"),
        ("a && a", 3, "did you mean `and`?"),
        ("2a", 2, "expected an operator, found `a`"),
        ("(a + 1", 7, "expected `)`, found the end"),
        ("a *", 4, "expected a number"),
        ("1e999", 1, "too large"),
    ] {
        let cause = evaluate(text).unwrap_err().cause;
        assert!(cause.starts_with(&format!("at character {position} of `{text}`")), "{cause}");
        assert!(cause.contains(expected), "{cause}");
    }
}

#[test]
fn cycles_are_named() {
    let definitions = [("p", "q + 1"), ("q", "2 * r"), ("r", "a * f")];
    let definitions = definitions.map(|(name, text)| (name.to_owned(), text.to_owned()));
    let error = evaluate_with(&definitions, "q").unwrap_err();
    assert_eq!(error.to_string(), "q: a cycle of definitions: q -> r -> f -> q");
}

#[test]
fn nesting_stops_at_its_limit() {
    let every_level = ("(0 or 1 and 1 < 1 + 1 * ", ")");
    for (open, close) in
        [("(", ")"), ("abs(", ")"), ("-", ""), ("1^", ""), ("not ", ""), every_level]
    {
        let nested = |depth| evaluate(&format!("{}a{}", open.repeat(depth), close.repeat(depth)));
        assert!(nested(200).is_ok(), "{open}");
        for depth in [201, 100_000] {
            assert!(nested(depth).unwrap_err().cause.contains("limit of 200"), "{open}");
        }
    }
}

#[test]
fn long_flat_input_compiles() {
    const LENGTH: usize = 100_000;
    assert_eq!(evaluate(&vec!["a"; LENGTH].join(" + ")), Ok(200_000.0));
    assert_eq!(evaluate(&format!("max({})", vec!["a"; LENGTH].join(","))), Ok(2.0));
    // Without sharing, each link would double the work.
    let link = |i: usize| (format!("d{i}"), format!("(d{0} + d{0}) / 2 + 1", i + 1));
    let mut chain: Vec<_> = (0..LENGTH).map(link).collect();
    chain.push((format!("d{LENGTH}"), "a".into()));
    assert_eq!(evaluate_with(&chain, "d0"), Ok(100_002.0));
}

#[test]
fn loops_inside_loops_share_one_limit() {
    let error = evaluate("sum(i = 1..9999, sum(j = 1..9999, sum(k = 1..9999, 1)))").unwrap_err();
    assert!(error.cause.contains("limit of 4000000 steps"), "{error}");
}
