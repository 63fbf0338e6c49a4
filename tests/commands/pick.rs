//! Choosing a row of a front.

use crate::{Desk, numbers};

const FRONT: &str = "\
name,metal,x1,x2,cost,life
flimsy,tin,1,0,1,10
cheap,steel,2,0,3,50
fair,steel,3,1,5,70
=best(),brass,4,1,11,100
";
const PICK: &str = "pick f.csv --objectives cost,life --maximize life";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("f.csv", FRONT);
    desk
}

fn name_picked(desk: &Desk, flags: &str) -> String {
    let out = desk.start(&format!("{PICK} {flags}")).succeed().out;
    out.lines().nth(1).unwrap().split(',').next().unwrap().into()
}

#[test]
fn the_pick_is_the_same_in_any_units_and_signs() {
    let desk = Desk::new();
    for study in ["zdt1.toml", "zdt1.toml --set problem.builtin=zdt2", "dtlz2.toml"] {
        desk.start(&format!("run {study} --out o --overwrite --slots 1")).succeed();
        let front = desk.front("o");
        let header = front.lines().next().unwrap();
        let f1 = header.split(',').position(|name| name == "f1").unwrap();
        let variables =
            |command: &str| numbers(&desk.start(command).succeed().out)[0][..f1].to_vec();
        let expected = variables("pick o");
        for (factor, flags) in [(1000.0, ""), (-1.0, "--maximize f1"), (-1e-7, "--maximize f1")] {
            let lines = numbers(&front).into_iter().rev().map(|mut row| {
                row[f1] *= factor;
                row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n"
            });
            desk.write("changed.csv", &format!("{header}\n{}", lines.collect::<String>()));
            assert_eq!(
                variables(&format!("pick changed.csv {flags}")),
                expected,
                "{study} {factor}"
            );
        }
    }
}

#[test]
fn weights_and_conditions_move_the_pick() {
    let desk = desk();
    for (flags, expected) in [
        ("", "fair"),
        ("--weights 1,0", "flimsy"),
        ("--weights Cost=2", "cheap"),
        ("--weights life=9", "'=best()"),
        ("--where cost<=4", "cheap"),
        ("--where metal!='steel' --where x[2]==0", "flimsy"),
        ("--where metal!='gold'", "fair"),
        ("--where -life/COST<-15", "cheap"),
    ] {
        assert_eq!(name_picked(&desk, flags), expected, "{flags}");
    }
}

#[test]
fn a_table_saved_elsewhere_gives_the_clean_row() {
    let desk = Desk::new();
    desk.write("f.csv", "\u{feff}Results\r\n\r\nLife;Cost\r\n10;0,5\r\n70,25;4,5\r\n100;11\r\n");
    assert_eq!(desk.start(PICK).succeed().out, "Life,Cost\n70.25,4.5\n");
    desk.write("FUN.tsv", "0 1\n0.4 0.4\n1 0\n");
    assert_eq!(desk.start("pick FUN.tsv --where f1>0.5").succeed().out, "f1,f2\n1,0\n");
}

#[test]
fn a_refusal_names_the_condition_and_the_nearest_value() {
    let desk = desk();
    for (flags, named) in [
        ("--where (life>20)and(0.5>cost)", &["no row meets `(0.5>cost)`", "cost = 1,"][..]),
        ("--where life>60 --where cost<4", &["meets `life>60` also meets `cost<4`", "cost = 5,"]),
        ("--where metal=='gold'", &["metal is brass or steel or tin"]),
        ("--where cots<4", &["did you mean `cost`"]),
        ("--where cost=4", &["`==`"]),
        ("--where cost<", &["--where", "character"]),
        ("--weights 1", &["each objective (cost, life)"]),
        ("--weights 1,-1", &["`-1`"]),
        ("--weights 0,0", &["above 0"]),
        ("--weights lief=2", &["did you mean `life`"]),
    ] {
        desk.refuse(&format!("{PICK} {flags}"), named);
    }
    desk.write("f.csv", &FRONT.replace("steel,2,", "steel,two,"));
    desk.refuse(&format!("{PICK} --where (x1>1)and(metal=='tin')"), &["line 3", "two"]);
    desk.write("f.csv", "cost,life\n");
    desk.refuse(PICK, &["no rows"]);
}
