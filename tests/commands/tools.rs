//! `init`, `check`, `list`, `evaluate` and `measure`.

use serde_json::{Value, json};

use crate::Desk;

#[test]
fn init_writes_a_study_that_checks_and_runs() {
    let desk = Desk::new();
    desk.start("init").succeed();
    desk.refuse("init", &["already exists"]);
    assert!(
        desk.start("check study.toml")
            .succeed()
            .out
            .contains("3 variables, 2 objectives, 1 constraint")
    );
    desk.start("run study.toml").succeed();
    assert!(desk.front("runs/study").starts_with("width,bolts,gauge,cost,strength,mass\n0.1"));
    let measured: Value =
        serde_json::from_str(&desk.start("measure runs/study --json").succeed().out).unwrap();
    assert_eq!(
        (&measured["maximize"], &measured["non_dominated"]),
        (&json!(["strength"]), &json!(100))
    );
}

#[test]
fn every_shipped_study_is_valid_and_everything_is_listed() {
    let desk = Desk::new();
    let configs = crate::support::repository().join("configs");
    crate::support::copy_files(&configs.join("papers"), &desk.path(""));
    for entry in std::fs::read_dir(desk.path("")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(".toml") {
            desk.start(&format!("check {name}")).succeed();
        }
    }
    let listed = desk.start("list").succeed().out;
    assert!(
        ["islands", "zdt6", "dtlz7", "wfg9"].iter().all(|name| listed.contains(name)),
        "{listed}"
    );
}

#[test]
fn evaluate_reads_columns_by_name_and_refuses_values_outside_the_study() {
    let desk = Desk::new();
    let study = r#"
        variables = [{ name = "w", min = 0, max = 4 }, { name = "n", type = "integer", min = 1, max = 3 },
                     { name = "metal", choices = ["steel", "brass"] }]
        objectives = [{ name = "cost", formula = 'w * n * if(metal == "brass", 2, 1)' }]
    "#;
    desk.write("s.toml", study);
    desk.write("p.csv", "note;Metal;n;w\r\nfirst;BRASS;3;0,5\r\nsecond;steel;1;4\r\n");
    assert_eq!(
        desk.start("evaluate s.toml p.csv").succeed().out,
        "w,n,metal,cost\n0.5,3,brass,3\n4,1,steel,4\n"
    );
    for (table, named) in [
        ("w,n,metal\n1,2.5,steel", ["line 2", "whole number"]),
        ("w,n,metal\n5,2,steel", ["line 2", "0 to 4"]),
        ("w,n,metal\n1,2,stel", ["line 2", "`steel`"]),
        ("w,metal\n1,steel", ["p.csv", "no column \"n\""]),
    ] {
        desk.write("p.csv", table);
        desk.refuse("evaluate s.toml p.csv", &named);
    }
}

#[test]
fn measure_works_in_the_files_own_units_and_signs() {
    let desk = Desk::new();
    desk.write("named.csv", "x,cost,life\n7,1,10\n8,3,30\n9,9,90\n");
    desk.write("plain.txt", "1 3\n3 1\n");
    desk.write("true.txt", "0 3\n3 0\n");
    desk.write("empty.csv", "x1,f1,f2\n");
    let cases = [
        (
            "named.csv --objectives cost,life --maximize life --reference-point 4,-5",
            json!({ "hypervolume": 65.0, "reference_point": [4.0, -5.0] }),
        ),
        (
            "plain.txt --reference-point 4,4 --reference-front true.txt",
            json!({ "hypervolume": 5.0, "gd": 1.0, "igd": 1.0, "igd_plus": 1.0, "covered": 1.0 }),
        ),
        ("plain.txt --reference-point 4,4 --contributions", json!({ "contributions": [2.0, 2.0] })),
        ("plain.txt --maximize 1,2", json!({ "reference_point": [0.8, 0.8] })),
        (
            "empty.csv --reference-point 1,1",
            json!({ "hypervolume": 0.0, "objectives": ["f1", "f2"] }),
        ),
    ];
    for (arguments, expected) in cases {
        let measured: Value =
            serde_json::from_str(&desk.start(&format!("measure {arguments} --json")).succeed().out)
                .unwrap();
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(&measured[key], value, "{arguments}: {key}");
        }
    }
    desk.refuse("measure named.csv --reference-point 1,1", &["x, cost, life", "--objectives"]);
    desk.refuse("measure named.csv --objectives cost,lief", &["did you mean \"life\""]);
}

#[test]
fn evaluate_checks_the_strategy_but_does_not_read_the_start_table() {
    let desk = Desk::new();
    desk.start("run zdt1.toml --out o --set stop.evaluations=500").succeed();
    let evaluate = "evaluate zdt1.toml o/front.csv --set";
    let printed = desk.start(&format!("{evaluate} start.from=absent.csv")).succeed().out;
    assert_eq!(printed, desk.front("o"));
    desk.refuse(&format!("{evaluate} strategy.demez=2"), &["demez"]);
}
