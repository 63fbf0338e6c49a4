//! Booleans, steps, conditions, mixtures, lists, constants and penalties, as a model meets them.

use std::collections::BTreeSet;

use crate::{
    Desk,
    support::{number, rows},
};

const RUN: &str = "run s.toml --out o --slots 1";
const X: &str = "{ name = 'x', min = 0, max = 1 }";

#[test]
fn functions_and_programs_get_each_kind_in_its_own_type() {
    let variables = "{ name = 'bias', choices = [false, true] }, { name = 'features', choices = ['sqrt', 0.5] },
        { name = 'wing.span', min = 10, max = 20, step = 0.1 }, { name = 'x', count = 3, min = [0, 10, 100], max = [1, 20, 500] },
        { name = 'order', type = 'permutation', count = 6 }, { name = 'depth', min = 1, max = 2, when = 'bias' }";
    let code = r#"
def evaluate(d):
    assert type(d["bias"]) is bool and d["features"] in ("sqrt", 0.5) and len(repr(d["wing.span"])) == 4, d
    assert d["x"][0] <= 1 and 10 <= d["x"][1] <= 20 and d["x"][2] >= 100 and (d["depth"] is None) != d["bias"], d
    assert sorted(d["order"]) == [1, 2, 3, 4, 5, 6] and type(d["order"][0]) is int, d
    log(d["bias"], d["features"])
    return {"val/loss": d["wing.span"], "train time": d["order"][0] - d["wing.span"]}
"#;
    for evaluator in ["", "evaluator.command = ['python3', '-S', 'model.py']"] {
        let rest = format!(
            "objectives = [{{ name = 'val/loss' }}, {{ name = 'train time' }}]\nstop.evaluations = 30\n{evaluator}"
        );
        let desk = Desk::with_study(variables, &rest, code);
        desk.start(RUN).succeed();
        assert_eq!(
            desk.summary("o")["failed_evaluations"],
            0,
            "{}",
            desk.read("o/evaluations.csv")
        );
        assert_eq!(BTreeSet::from_iter(desk.calls()).len(), 4);
        assert_eq!(desk.start("evaluate s.toml o/front.csv").succeed().out, desk.front("o"));
    }
}

#[test]
fn a_dakota_driver_gets_constants_as_state_variables_and_may_return_a_list() {
    let rest = "evaluator.command = ['python3', '-S', 'driver.py']\nevaluator.protocol = 'dakota'\nevaluator.constants.load = 5\nconstraints = [{ name = 'stress', count = 2, max = 9 }]";
    let desk = Desk::with_study(
        "{ name = 'on', type = 'boolean' }, { name = 'x', min = 0, max = 2, when = 'on' }",
        rest,
        "",
    );
    desk.write("driver.py", "import sys\nv = {l.split()[1]: l.split()[0] for l in open(sys.argv[1])}\nprint(v['load'], v['on'], 3, 4, file=open(sys.argv[2], 'w'))");
    desk.write("points.csv", "on,x\nfalse,\nTRUE,1.5\n");
    let said = desk.start("evaluate s.toml points.csv").succeed().out;
    assert_eq!(said, "on,x,a,b,stress1,stress2\nfalse,,5,0,3,4\ntrue,1.5,5,1,3,4\n");
}

#[test]
fn a_design_that_differs_only_in_what_is_inactive_is_paid_for_once() {
    let variables = r#"{ name = "shape", choices = ["solid", "tube"] }, { name = "wall", choices = [1, 2, 3], when = 'shape == "tube"' }"#;
    let code = "def evaluate(d):\n    log(d)\n    mass = d['wall'] or 5\n    return mass, 1 / mass";
    let desk = Desk::with_study(variables, "stop.evaluations = 100", code);
    desk.start(RUN).succeed();
    assert_eq!((desk.calls().len(), desk.front("o").matches("solid,,5,0.2").count()), (4, 1));

    let searched = variables.replace("choices = [1, 2, 3]", "min = 1, max = 3");
    for strategy in ["auto", "islands"] {
        let desk = Desk::with_study(
            &searched,
            &format!("stop.evaluations = 60\nstrategy.name = '{strategy}'"),
            code,
        );
        desk.start(RUN).succeed();
        desk.start("resume o --set stop.evaluations=80").succeed();
        assert_eq!(desk.calls().iter().filter(|call| call.contains("solid")).count(), 1);
        assert!(desk.start("pick o --where wall>1").succeed().out.contains("tube"));
    }
}

#[test]
fn constants_and_the_slot_reach_the_model() {
    let code = "def evaluate(d, load, slot):\n    assert os.environ['SWARMFRONT_SLOT'] == str(slot)\n    log(slot)\n    return d['x'], load * (1 - d['x'])";
    let desk = Desk::with_study(X, "evaluator.constants.load = 5\nstop.evaluations = 40", code);
    assert!(desk.start("check s.toml").succeed().out.contains("b = 2.5"));
    assert!(
        desk.start("check s.toml --set evaluator.constants.load=8").succeed().out.contains("b = 4")
    );
    desk.start("run s.toml --out o --slots 2").succeed();
    assert_eq!(BTreeSet::from_iter(desk.calls()), ["0", "1"].map(String::from).into());
    let desk = Desk::with_study(
        X,
        "define = { load = 5, other = 9 }",
        "def evaluate(d, load, other=1):\n    return d['x'], load * other",
    );
    assert!(desk.start("check s.toml --set define.load=7").succeed().out.contains("b = 7"));
}

#[test]
fn a_limit_holds_for_each_element_of_a_list() {
    let code = "def evaluate(d):\n    x = d['x']\n    return {'a': x, 'b': 1 - x, 'stress': [x, 3 * x, 2 * x]}";
    for constraint in
        ["name = 'stress'", "name = 'stress', count = 3", "name = 'peak', formula = 'stress[2]'"]
    {
        let desk = Desk::with_study(
            X,
            &format!(
                "constraints = [{{ {constraint}, max = 2 }}]\nstop.evaluations = 60\nstrategy.window = 1"
            ),
            code,
        );
        desk.start(RUN).succeed();
        let most = desk.table("o/front.csv").iter().map(|row| number(row, "x")).fold(0.0, f64::max);
        assert!((0.6..=2.0 / 3.0).contains(&most), "{constraint}: {most}");
    }
}

#[test]
fn a_sum_as_a_constraint_gives_the_whole_front() {
    let code = "def evaluate(d):\n    p = [v * (i + 1) for i, v in enumerate(d['w'])]\n    return sum(v * v for v in p), -sum(p)";
    let rest = "constraints = [{ name = 'total', formula = 'sum(i = 1..6, w[i])', equals = 1 }]\nstop.evaluations = 200\nstrategy.window = 1";
    let desk = Desk::with_study("{ name = 'w', min = 0, max = 1, count = 6 }", rest, code);
    desk.start(RUN).succeed();
    let front = desk.table("o/front.csv");
    assert!(
        number(&front[0], "a") < 0.75 && number(front.last().unwrap(), "b") < -5.9,
        "{}",
        desk.front("o")
    );
}

#[test]
fn a_chain_of_constraints_gives_ordered_designs() {
    let chain = Vec::from_iter(
        (1..20).map(|i| format!("{{ name = 'o{i}', formula = 'x[{}] - x[{i}]', min = 0 }}", i + 1)),
    );
    let code = "def evaluate(d):\n    x = d['x']\n    assert x == sorted(x)\n    return x[-1] - x[0], -min(b - a for a, b in zip(x, x[1:]))";
    let rest = format!(
        "constraints = [{}]\nstop.evaluations = 100\nstrategy.window = 1",
        chain.join(", ")
    );
    let desk = Desk::with_study(
        "{ name = 'x', type = 'integer', min = 200, max = 8000, count = 20 }",
        &rest,
        code,
    );
    // About half of all seeds find gaps so wide.
    let spreads_out = |seed| {
        desk.start(&format!("{RUN} --seed {seed} --overwrite")).succeed();
        assert_eq!(desk.summary("o")["failed_evaluations"], 0);
        desk.table("o/front.csv").iter().any(|row| number(row, "b") <= -64.0)
    };
    assert!((1..=5).any(spreads_out));
}

#[test]
fn a_penalty_is_a_failure_for_the_search_the_front_and_pick() {
    let code = "def evaluate(d):\n    x = d['x']\n    g = 1 + 5 * sum((v - 0.3) ** 2 for v in x[1:])\n    return x[0], 1e12 if x[1] > 0.7 or x[0] < 0.1 else g * (1 - (x[0] / g) ** 0.5)";
    let desk = Desk::with_study(
        "{ name = 'x', min = 0, max = 1, count = 5 }",
        "stop.evaluations = 200\nstrategy.window = 1",
        code,
    );
    assert!(desk.start(RUN).succeed().err.contains("`b` = 1e12 looks like a penalty"));
    let landed =
        desk.table("o/evaluations.csv").iter().filter(|row| number(row, "b") == 1e12).count();
    assert!(
        landed < 60 && desk.table("o/front.csv").iter().all(|row| number(row, "b") < 5.0),
        "{landed}"
    );
    let measured = desk.start("measure o --reference-point 1.1,1.1 --json").succeed().out;
    assert!(
        serde_json::from_str::<serde_json::Value>(&measured).unwrap()["hypervolume"].as_f64()
            > Some(0.83),
        "{measured}"
    );
    for file in ["o", "o/evaluations.csv"] {
        let picked = rows(&desk.start(&format!("pick {file}")).succeed().out);
        assert!((0.3..0.6).contains(&number(&picked[0], "a")), "{picked:?}");
    }
}

#[test]
fn a_start_takes_defaults_units_and_only_finished_rows() {
    let code =
        "def evaluate(d):\n    log(d)\n    return {'a': d['x'], 'b': 1 - d['x'] ** 0.5 + d['y']}";
    let variables = format!("{X}, {{ name = 'y', min = 0, max = 1, default = 0 }}");
    let cases = [
        ("x,a,b\n0.25,0.25,0.5\n0.81,0.81,0.1", "2 of 2 rows used; 2 with results"),
        ("x,y,a (kg),b [N]\n0.25,0,0.25,0.5\n0.81,0,0.81,0.1", "2 of 2 rows used; 2 with results"),
        ("x,y,a,b\nm,m,kg,N\n0.25,0,0.25,0.4\n0.25,0,0.25,0.6", "2 with results"),
        (
            "x,y,a_measured,b\n0.25,0,0.25,0.5",
            "1 still to be evaluated, as the table has no `a` (is that the column \"a_measured\"?)",
        ),
        (
            "number,values_0,values_1,params_x,params_y,state\n0,0.25,0.5,0.25,0,COMPLETE\n1,0,0,0.9,0,PRUNED\n2,,,0.3,0,FAIL",
            "1 with results; 1 passed over as failed; 1 passed over as PRUNED",
        ),
    ];
    for (table, account) in cases {
        let desk =
            Desk::with_study(&variables, "start.from = 'data.csv'\nstop.evaluations = 3", code);
        desk.write("data.csv", table);
        let said = desk.start(RUN).succeed();
        assert!((said.out + &said.err).contains(account), "{table}: {}", said.err);
        assert!(
            desk.front("o").contains("\n0.25,0,0.25,0.5\n") && !desk.front("o").contains("\n0.9,"),
            "{table}: {}",
            desk.front("o")
        );
    }
}

#[test]
fn optunas_blank_parameter_is_inactive_or_passed_over() {
    let table = "number,values_0,values_1,params_kind,params_layers,state\n0,1.0,1.0,plain,,COMPLETE\n1,,,deep,8.0,FAIL\n2,4.0,0.25,deep,4.0,COMPLETE";
    for (when, account) in
        [("", "1 of 3 rows used"), (", when = 'kind == \"deep\"'", "2 of 3 rows used")]
    {
        let variables = format!(
            "{{ name = 'kind', choices = ['plain', 'deep'] }}, {{ name = 'layers', type = 'integer', min = 1, max = 8{when} }}"
        );
        let desk = Desk::with_study(
            &variables,
            "start.from = 'data.csv'\nstop.evaluations = 5",
            "def evaluate(d):\n    return 2, 0.5",
        );
        desk.write("data.csv", table);
        let said = desk.start(RUN).succeed();
        assert!((said.out + &said.err).contains(account), "{}", said.err);
    }
}
