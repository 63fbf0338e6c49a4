//! Studies with structure, under every strategy and through the files.

use swarmfront::{AskTell, StudyBuilder};

use crate::{
    Desk,
    support::{copy_files, number, repository},
};

const STUDY: &str = r#"
seed = 1
variables = [
  { name = "route", type = "permutation", count = 5 },
  { name = "share", min = 0, max = 1, count = 3, sum = 1 },
  { name = "at, rising", min = 0, max = 9, step = 0.1, count = 3, order = "ascending" },
  { name = "ribbed", type = "boolean" },
  { name = "rib", choices = ["auto", 1, 2.5, true], when = "ribbed" },
  { name = "u", min = 0, max = 1, count = 2 },
]
objectives = [
  { name = "a", formula = "share[1] + route[1] / 9 + `at, rising`[2] / 9 + u[1] + ribbed" },
  { name = "b", formula = "share[2] - share[1] + route[5] / 9 - `at, rising`[2] / 9 + u[2] - ribbed" },
]
constraints = [{ name = "circle", formula = "u[1]^2 + u[2]^2", equals = 1 }]
stop.evaluations = 1500
"#;

#[test]
fn every_strategy_keeps_the_structure_and_its_front_reads_back() {
    let desk = Desk::new();
    desk.write("s.toml", STUDY);
    for (name, _) in swarmfront::strategies() {
        desk.start(&format!("run s.toml --out {name} --set strategy.name={name}")).succeed();
        let front = desk.table(&format!("{name}/front.csv"));
        assert!(front.len() > 5, "{name}");
        for row in &front {
            let values = |name: &str, count| {
                Vec::from_iter((1..=count).map(|at| number(row, &format!("{name}{at}"))))
            };
            assert_eq!(values("route", 5).iter().product::<f64>(), 120.0);
            assert!(
                (values("share", 3).iter().sum::<f64>() - 1.0).abs() < 1e-12
                    && values("at, rising", 3).is_sorted()
            );
            assert_eq!(row["rib"].is_empty(), row["ribbed"] == "false");
        }
        assert_eq!(
            desk.start(&format!("evaluate s.toml {name}/front.csv")).succeed().out,
            desk.front(name)
        );
    }
}

#[test]
fn a_run_with_structure_starts_from_its_front_and_resumes_to_the_same_bytes() {
    let desk = Desk::new();
    desk.write("s.toml", STUDY);
    desk.start("run s.toml --out first").succeed();
    for name in ["auto", "islands"] {
        let run = format!(
            "run s.toml --overwrite --set start.from=first/front.csv --set strategy.name={name} --set strategy.demes=2 --set stop.evaluations=9000"
        );
        desk.start(&format!("{run} --out whole --set stop.generations=8")).succeed();
        desk.start(&format!("{run} --out parts --set stop.generations=4")).succeed();
        desk.start("resume parts --set stop.generations=8").succeed();
        assert_eq!(desk.front("parts"), desk.front("whole"));
        desk.start("report parts").succeed();
        assert!(desk.start("pick parts --where ribbed==true").succeed().out.contains("true"));
    }
}

#[test]
fn the_mixture_and_the_conditional_example_run() {
    for example in ["concrete", "section"] {
        let desk = Desk::new();
        copy_files(&repository().join("examples").join(example), &desk.path(""));
        desk.start("run study.toml --out o").succeed();
        assert!(
            desk.table("o/front.csv").len() > 20 && desk.summary("o")["failed_evaluations"] == 0
        );
    }
}

#[test]
fn the_builder_states_structure() {
    let study = StudyBuilder::new("f").real("w", 0.0..=1.0).count(3).sum(1.0..=1.0).boolean("on");
    let study = study.real("d", 1.0..=2.0).step(0.5).when("on").permutation("p", 3).minimize("a");
    for row in AskTell::new(study.build().unwrap()).unwrap().ask().unwrap() {
        assert!(
            (row[..3].iter().sum::<f64>() - 1.0).abs() < 1e-12
                && row[5..].iter().product::<f64>() == 6.0
        );
        assert!(if row[3] == 1.0 { [1.0, 1.5, 2.0].contains(&row[4]) } else { row[4].is_nan() });
    }
}
