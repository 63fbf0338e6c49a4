//! Random formulas, compiled and run in batches, against a tree walked one row at a time.

use pareto::Rows;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use swarmfront_problem::formula::{Body, Definition, Input, Program};

const WIDTH: usize = 4;
const FORMULAS: usize = 5;

type Function = (&'static str, fn(f64) -> f64);
const FUNCTIONS: [Function; 15] = [
    ("sqrt", libm::sqrt),
    ("abs", libm::fabs),
    ("exp", libm::exp),
    ("ln", libm::log),
    ("log10", libm::log10),
    ("sin", libm::sin),
    ("cos", libm::cos),
    ("tan", libm::tan),
    ("asin", libm::asin),
    ("acos", libm::acos),
    ("atan", libm::atan),
    ("tanh", libm::tanh),
    ("floor", libm::floor),
    ("ceil", libm::ceil),
    ("round", libm::round),
];
const PAIRS: &str = "+ - * / + - * / < <= > >= == != and or min max atan2";

enum Tree {
    Number(f64),
    Element(usize),
    /// `x[WIDTH + 1 - counter]`, for the counter of this loop.
    Mirrored(usize),
    Counter(usize),
    Defined(usize),
    Negate(Box<Tree>),
    Not(Box<Tree>),
    Call(Function, Box<Tree>),
    Pair(&'static str, Box<Tree>, Box<Tree>),
    Power(Box<Tree>, f64),
    If(Box<Tree>, Box<Tree>, Box<Tree>),
    Loop(&'static str, usize, usize, Box<Tree>),
}

/// A tree that may use the first `defined` formulas, inside `loops` loops.
fn grow(rng: &mut Xoshiro256PlusPlus, depth: usize, defined: usize, loops: usize) -> Box<Tree> {
    let kind = rng.random_range(0..if depth == 0 { 6 } else { 22 });
    let child = |rng: &mut _| grow(rng, depth - 1, defined, loops);
    let pick = |rng: &mut Xoshiro256PlusPlus, count: usize| rng.random_range(0..count);
    Box::new(match kind {
        0 => Tree::Number(pick(rng, 8) as f64 / 2.0),
        1 if loops > 0 => Tree::Mirrored(pick(rng, loops)),
        2 if loops > 0 => Tree::Counter(pick(rng, loops)),
        3 if defined > 0 => Tree::Defined(pick(rng, defined)),
        1..=5 => Tree::Element(pick(rng, WIDTH)),
        6 => Tree::Negate(child(rng)),
        7 => Tree::Not(child(rng)),
        8 | 9 => Tree::Call(FUNCTIONS[pick(rng, FUNCTIONS.len())], child(rng)),
        10 => Tree::Power(child(rng), [-2.0, 0.0, 1.0, 2.0, 3.0, 7.0, 1.5, 17.0][pick(rng, 8)]),
        11 => Tree::If(child(rng), child(rng), child(rng)),
        12 | 13 => {
            let (first, last) = (1 + pick(rng, 2), 1 + pick(rng, WIDTH));
            Tree::Loop(
                ["sum", "prod"][kind - 12],
                first,
                last,
                grow(rng, depth - 1, defined, loops + 1),
            )
        }
        _ => {
            let signs: Vec<&str> = PAIRS.split(' ').collect();
            Tree::Pair(signs[pick(rng, signs.len())], child(rng), child(rng))
        }
    })
}

impl Tree {
    /// The text, in brackets only if it binds more loosely than `needed`.
    fn write(&self, needed: u8, loops: usize) -> String {
        let any = |tree: &Tree| tree.write(0, loops);
        let (binding, text) = match self {
            Self::Number(number) => (8, number.to_string()),
            Self::Element(index) => (8, format!("x[{}]", index + 1)),
            Self::Mirrored(level) => (8, format!("x[{WIDTH} + 1 - i{level}]")),
            Self::Counter(level) => (8, format!("i{level}")),
            Self::Defined(index) => (8, format!("d{index}")),
            Self::Negate(a) => (6, format!("-{}", a.write(6, loops))),
            Self::Not(a) => (2, format!("not {}", a.write(2, loops))),
            Self::Call((name, _), a) => (8, format!("{name}({})", any(a))),
            Self::Power(a, power) => (7, format!("{}^{power}", a.write(8, loops))),
            Self::If(test, a, b) => (8, format!("if({}, {}, {})", any(test), any(a), any(b))),
            Self::Loop(name, first, last, body) => {
                (8, format!("{name}(i{loops} = {first}..{last}, {})", body.write(0, loops + 1)))
            }
            Self::Pair(name @ ("min" | "max" | "atan2"), a, b) => {
                (8, format!("{name}({}, {})", any(a), any(b)))
            }
            Self::Pair(sign, a, b) => {
                let (own, left) = match *sign {
                    "or" => (0, 0),
                    "and" => (1, 1),
                    "+" | "-" => (4, 4),
                    "*" | "/" => (5, 5),
                    _ => (3, 4),
                };
                (own, format!("{} {sign} {}", a.write(left, loops), b.write(own + 1, loops)))
            }
        };
        if binding < needed { format!("({text})") } else { text }
    }

    fn value(&self, x: &[f64], defined: &[f64], counters: &[usize]) -> f64 {
        let of = |tree: &Tree| tree.value(x, defined, counters);
        match self {
            Self::Number(number) => *number,
            Self::Element(index) => x[*index],
            Self::Mirrored(level) => x[WIDTH - counters[*level]],
            Self::Counter(level) => counters[*level] as f64,
            Self::Defined(index) => defined[*index],
            Self::Negate(a) => -of(a),
            Self::Not(a) => pair("==", of(a), 0.0),
            Self::Call((_, function), a) => function(of(a)),
            Self::Pair(sign, a, b) => pair(sign, of(a), of(b)),
            Self::Power(a, power) => match (of(a), *power) {
                (a, _) if a.is_nan() => a,
                (a, -2.0) => 1.0 / (a * a),
                (a, 2.0) => a * a,
                (a, 3.0) => a * a * a,
                (a, 7.0) => (a * a * a) * (a * a * a) * a,
                (a, power) => libm::pow(a, power),
            },
            Self::If(test, a, b) => match of(test) {
                test if test.is_nan() => test,
                0.0 => of(b),
                _ => of(a),
            },
            Self::Loop(name, first, last, body) => {
                let (sign, empty) = if *name == "sum" { ("+", 0.0) } else { ("*", 1.0) };
                let term = |counter| body.value(x, defined, &[counters, &[counter]].concat());
                (*first..=*last).map(term).reduce(|a, b| pair(sign, a, b)).unwrap_or(empty)
            }
        }
    }
}

fn pair(sign: &str, a: f64, b: f64) -> f64 {
    match sign {
        _ if a.is_nan() => a,
        "and" if a == 0.0 => 0.0,
        "or" if a != 0.0 => 1.0,
        _ if b.is_nan() => b,
        "and" | "or" => f64::from(b != 0.0),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "<" => f64::from(a < b),
        "<=" => f64::from(a <= b),
        ">" => f64::from(a > b),
        ">=" => f64::from(a >= b),
        "==" => f64::from(a == b),
        "!=" => f64::from(a != b),
        "min" if b < a => b,
        "max" if b > a => b,
        "min" | "max" => a,
        _ => libm::atan2(a, b),
    }
}

fn vector() -> [Input; 1] {
    [Input::numbers("x", Some(WIDTH))]
}

#[test]
fn compiled_formulas_give_the_bits_of_a_naive_interpreter() {
    let (mut outputs, mut scratch, mut finite, mut all) = (Rows::default(), Vec::new(), 0, 0);
    for seed in 0..600 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let trees: Vec<_> = (0..FORMULAS).map(|defined| grow(rng, 4, defined, 0)).collect();
        let define = |index: usize| Definition {
            name: format!("d{index}"),
            key: String::new(),
            body: Body::Formula(trees[index].write(0, 0)),
        };
        // Each is listed before those that it uses, and the first two are not outputs.
        let formulas: Vec<_> = (0..FORMULAS).rev().map(define).collect();
        let (shown, hidden) = formulas.split_at(FORMULAS - 2);
        let program = Program::compile(&vector(), hidden, shown).unwrap();

        let mut rows = Rows::new(WIDTH);
        rows.resize(*[0, 1, 7, 50, 300].choose(rng).unwrap());
        for value in rows.flat_mut() {
            *value = *[0.0, 1.0, rng.random(), rng.random_range(-3.0..3.0)].choose(rng).unwrap();
        }
        program.evaluate(&rows, &mut outputs, &mut scratch);
        assert_eq!(outputs.len(), rows.len());

        for (x, found) in rows.iter().zip(outputs.iter()) {
            let mut expected = Vec::new();
            trees.iter().for_each(|tree| expected.push(tree.value(x, &expected, &[])));
            for (a, b) in found.iter().zip(expected.iter().rev()) {
                let same = a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
                assert!(same, "seed {seed}: {a} for {b} at {x:?} in {formulas:#?}");
                (finite, all) = (finite + usize::from(a.is_finite()), all + 1);
            }
        }
    }
    assert!(finite > all / 2, "only {finite} of {all} results were numbers");
}

#[test]
fn jumbled_tokens_compile_or_are_refused_with_a_position() {
    let tokens =
        "x x[1] x[ ] ( ( ) ) , + - * ^ 1 2.5 .. . = == < not and if( min( sum(i=1..2, i 'é' é";
    let tokens: Vec<&str> = tokens.split(' ').collect();
    let (rng, mut compiled) = (&mut Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for _ in 0..50_000 {
        let text = (0..rng.random_range(1..8)).map(|_| *tokens.choose(rng).unwrap()).collect();
        let formula = Definition { name: "f".into(), key: "f".into(), body: Body::Formula(text) };
        match Program::compile(&vector(), &[], &[formula]) {
            Ok(_) => compiled += 1,
            Err(error) => assert!(error.cause.starts_with("at character"), "{error}"),
        }
    }
    assert!(compiled > 100);
}
