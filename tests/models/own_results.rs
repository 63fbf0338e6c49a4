//! A result belongs to its own design, and is read as its model meant it.

use crate::{BOTH, Desk};

const DECK: &str = r#"
def evaluate(v):
    with open("deck.txt", "w") as deck:
        json.dump(v, deck)
    time.sleep(0.02)
    return plain(json.load(open("deck.txt")))
"#;

const DECK_FOR_A_SOLVER: &str = r#"
def evaluate(v):
    subprocess.run(f"echo '{json.dumps(v)}' > out.tmp$$; mv out.tmp$$ out.txt; sleep 0.02", shell=True)
    return plain(json.load(open("out.txt")))
"#;

fn assert_rows_are_their_own(desk: &Desk, folder: &str) -> usize {
    let rows = desk.table(&format!("{folder}/evaluations.csv"));
    assert!(rows.iter().all(|row| row["status"] == "ok" && row["a"] == row["x1"]), "{rows:?}");
    rows.len()
}

#[test]
fn slots_that_share_a_scratch_file_are_stopped_or_kept_apart() {
    for (code, file) in [(DECK, "deck.txt"), (DECK_FOR_A_SOLVER, "out.txt")] {
        let desk = Desk::with_model(BOTH[0], code);
        let run = "run s.toml --set stop.evaluations=60";
        desk.refuse(&format!("{run} --out shared --slots 4"), &[file, "isolate = true"]);
        assert_rows_are_their_own(&desk, "shared");
        desk.start("resume shared --slots 4 --set evaluator.isolate=true").succeed();
        desk.start(&format!("{run} --out alone --slots 1")).succeed();
        for folder in ["shared", "alone"] {
            assert!(assert_rows_are_their_own(&desk, folder) > 50);
        }
    }
}

#[test]
fn slots_may_read_the_same_data_and_append_to_one_log() {
    let code = "def evaluate(v):\n    open('my.log', 'a').write(open('table.dat').read())\n    return plain(v)";
    let desk = Desk::with_model(BOTH[0], code);
    desk.write("table.dat", "x");
    desk.start("run s.toml --out o --slots 4").succeed();
    assert_eq!(assert_rows_are_their_own(&desk, "o"), desk.read("my.log").len());
}

#[test]
fn what_one_call_does_to_its_surroundings_does_not_reach_the_next() {
    let code = r#"
HOME = os.getcwd()
def evaluate(v):
    assert os.getcwd() == HOME and "CASE" not in os.environ and not os.path.exists("left")
    print("begins")
    os.mkdir("left")
    os.chdir("left")
    os.environ["CASE"] = "1"
    sys.stdout.close()
    return plain(v)
"#;
    let desk = Desk::with_model(&format!("{}\nisolate = true", BOTH[0]), code);
    desk.start("run s.toml --out o --slots 2").succeed();
    assert!(assert_rows_are_their_own(&desk, "o") > 100);
}

#[test]
fn outputs_that_carry_names_are_read_by_name() {
    let imports = "import collections, dataclasses, types, numpy";
    let check = |result: &str| {
        let code = format!("{imports}\ndef evaluate(v): return {result}");
        Desk::with_model(BOTH[0], &code).start("check s.toml").end()
    };
    for result in [
        "collections.namedtuple('R', 'b a')(2, 1)",
        "collections.namedtuple('R', 'B A')(2, 1)",
        "collections.namedtuple('R', 'first second')(1, 2)",
        "dataclasses.make_dataclass('R', ['b', 'a'])(2, 1)",
        "types.SimpleNamespace(b=2, a=1)",
        "types.MappingProxyType({'b': 2, 'a': 1})",
        "numpy.array([(2, 1)], dtype=[('b', float), ('a', float)])[0]",
    ] {
        let ended = check(result);
        assert!(ended.out.contains("a = 1\n  b = 2\n"), "{result}: {}{}", ended.out, ended.err);
    }
    let ended = check("collections.namedtuple('R', 'b other')(2, 1)");
    assert!(ended.err.contains("`b` where `a` belongs"), "{}", ended.err);
}

#[test]
fn formulas_are_computed_afresh_from_earlier_results() {
    let desk = Desk::with_model(BOTH[0], "def evaluate(v):\n    log(*v['x'])\n    return plain(v)");
    let study = |factor: u32, room: &str| {
        let objective = format!("{{ name = 'sag', formula = '{factor} * b' }}");
        let study = crate::STUDY.replace(r#"{ name = "b" }"#, &objective);
        let constraints =
            format!("constraints = [{{ name = 'room', formula = '{room}', max = 1 }}]");
        desk.write("s.toml", &format!("{constraints}\n{study}[evaluator]\n{}", BOTH[0]));
    };
    study(1000, "a + x[2]");
    desk.start("run s.toml --out first").succeed();
    let known = desk.calls().len();
    study(2000, "2 * a + x[2]");
    for from in ["evaluations", "front"] {
        let sets = format!("--set start.from=first/{from}.csv --set stop.evaluations=10");
        let said = desk.start(&format!("run s.toml --out {from} {sets}")).succeed().err;
        if from == "evaluations" {
            assert!(said.contains(&format!("start: {known} of {known} rows used")), "{said}");
            assert_eq!(crate::paid_once::repeats(&desk), 0);
        }
        let front = desk.table(&format!("{from}/front.csv"));
        assert!(front.len() > 3);
        for row in front {
            let number = |name: &str| row[name].parse::<f64>().unwrap();
            assert_eq!(number("sag"), 2000.0 * number("b"));
            assert_eq!(number("room"), 2.0 * number("x1") + number("x2"));
            assert!(number("room") <= 1.0);
        }
    }
    assert!(desk.calls().len() <= known + 20);
}

#[test]
fn a_data_file_that_is_not_listed_is_noticed_by_check_and_by_resume() {
    let at_import = "PRICE = float(open('price.txt').read())\nevaluate = plain";
    let in_a_call = "def evaluate(v):\n    open('price.txt').read()\n    return plain(v)";
    for code in [at_import, in_a_call] {
        let desk = Desk::with_model(BOTH[0], code);
        desk.write("price.txt", "1");
        assert!(desk.start("check s.toml").succeed().err.contains("read `price.txt`"));
        let listed = desk.start("check s.toml --set evaluator.files=['price.txt']").succeed();
        assert!(!listed.err.contains("price.txt"), "{}", listed.err);
        desk.start("run s.toml --out o --set stop.evaluations=20").succeed();
        desk.start("resume o --set stop.evaluations=30").succeed();
        desk.write("price.txt", "10");
        desk.refuse("resume o --set stop.evaluations=40", &["price.txt", "--trust-old-results"]);
        desk.start("resume o --set stop.evaluations=40 --trust-old-results").succeed();
        desk.start("resume o --set stop.evaluations=50").succeed();
    }
}

#[test]
fn no_row_of_the_front_is_dominated_by_an_evaluation() {
    // In four objectives most points are on the front, so archives are thinned all the time.
    let code = "def evaluate(v):\n    a, b, c = v['x']\n    return a, b, c, 3 - a - b - c + (a * 1e6 % 1) / 5";
    let desk = Desk::with_model(BOTH[0], code);
    let four = r#"{ name = "b" }, { name = "c" }, { name = "d" }"#;
    desk.write("s.toml", &desk.read("s.toml").replace(r#"{ name = "b" }"#, four));
    desk.start("run s.toml --out o --set stop.evaluations=60000").succeed();
    let points = |file: &str| -> Vec<[f64; 4]> {
        let rows = desk.table(file).into_iter();
        rows.map(|row| ["a", "b", "c", "d"].map(|name| row[name].parse().unwrap())).collect()
    };
    let (front, all) = (points("o/front.csv"), points("o/evaluations.csv"));
    let dominates = |p: &[f64; 4], q: &[f64; 4]| p != q && p.iter().zip(q).all(|(p, q)| p <= q);
    assert!(front.len() > 50 && !front.iter().any(|row| all.iter().any(|p| dominates(p, row))));
}

#[test]
fn a_front_row_leads_to_its_evaluation_and_its_files() {
    let code =
        "def evaluate(v):\n    open('field.dat', 'w').write(repr(v['x'][0]))\n    return plain(v)";
    let desk = Desk::with_model(&format!("{}\nkeep = ['field.dat']", BOTH[1]), code);
    desk.start("run s.toml --out o --set stop.evaluations=20").succeed();
    assert!(desk.front("o").starts_with("x1,x2,x3,a,b\n"));
    desk.write("picked.csv", &desk.start("pick o").succeed().out);
    let picked = desk.table("picked.csv").remove(0);
    assert_eq!(picked["kept"], format!("o/kept/{}", picked["id"]));
    assert_eq!(
        desk.read(&format!("{}/field.dat", picked["kept"])).parse::<f64>(),
        picked["x1"].parse()
    );
    assert!(desk.read("o/report.html").contains(&format!("\"kept\":\"kept/{}\"", picked["id"])));
}
