//! Tables as Optuna, Dakota, moocore, jMetal and the MOEA Framework write them.

use serde_json::Value;

use crate::{
    Desk,
    support::{EXECUTABLE, rows},
};

fn measured(desk: &Desk, arguments: &str) -> (Value, String) {
    let said = desk.start(&format!("measure {arguments} --json")).succeed();
    (serde_json::from_str(&said.out).unwrap(), said.err)
}

#[test]
fn only_finished_feasible_results_are_measured() {
    let tables = [
        "# Settings:\n#\truns : 1\n#\tseed : 7\n1\t4\n2\t2\n4\t1\n",
        "1.0,4.0\n2.0,2.0\n4.0,1.0\n",
        "mass (kg);sag (mm)\n1;4\n2;2\n4;1\n",
        "mass,sag\nkg,mm\n1,4\n2,2\nmass,sag\n4,1\n",
        ",number,values_0,values_1,params_n,system_attrs_constraints,state\n0,0,1,4,,\"[-1.0, 0.0]\",COMPLETE\n1,1,,,8.0,,FAIL\n2,2,2,2,4.0,[0.0],COMPLETE\n3,3,0,0,1,,PRUNED\n4,4,0,0,1,\"(-1.0, 0.5)\",COMPLETE\n5,5,4,1,1,,COMPLETE\n6,6,,,1,,RUNNING\n",
        "%eval_id interface x1 obj_fn_1 obj_fn_2 nln_ineq_con_1 \n1 NO_ID 0.9 1 4 -0.2 \n2 NO_ID 1.1 2 2 0 \n3 NO_ID 1 0 0 0.26 \n4 NO_ID 1 4 1 -1 \n5 NO_ID 1 nan nan nan \n",
        "# Problem = P\n# Variables = 2\n# Objectives = 2\n//NFE=100\n//ElapsedTime=0.01\n9 9 1 4\n9 9 2 2\n9 9 4 1\n#\n",
        "# Version=5\n# Variables=1\n# Objectives=2\n# Constraints=1\n9 1 4 0.0\n9 2 2 0.0\n9 0 0 0.3\n9 4 1 0.0\n#\n",
        "f1,f2\n1,4\n0,1e12\n2,2\n4,1\n",
    ];
    let desk = Desk::new();
    for table in tables {
        desk.write("t.dat", table);
        let (found, _) = measured(&desk, "t.dat --reference-point 5,5");
        assert_eq!((&found["points"], &found["hypervolume"]), (&3.into(), &11.0.into()), "{table}");
        let picked = rows(&desk.start("pick t.dat").succeed().out);
        assert!(
            picked[0].values().filter(|cell| cell.parse() == Ok(2.0)).count() >= 2,
            "{table}: {picked:?}"
        );
    }
}

#[test]
fn several_runs_in_one_file_are_measured_one_by_one() {
    let desk = Desk::new();
    for between in ["\n", "# second\n", "#\n//NFE=200\n"] {
        desk.write("t.dat", &format!("1 4\n3 3\n{between}4 1\n2 4\n"));
        let (found, said) = measured(&desk, "t.dat --reference-point 5,5");
        assert_eq!(
            [&found["runs"][0], &found["runs"][1], &found]
                .map(|run| run["hypervolume"].as_f64().unwrap()),
            [6.0, 6.0, 8.0]
        );
        assert!(said.contains("holds 2 runs"), "{said}");
    }
    assert!(desk.start("measure t.dat").succeed().out.contains("t.dat, run 2"));
}

#[test]
fn several_fronts_share_a_reference_point_and_one_alone_gets_a_note() {
    let desk = Desk::new();
    desk.write("good.csv", "a,b\n1,5\n2,3\n5,1\n");
    desk.write("bad.csv", "b,a\n9,1\n4,3\n1,9\n");
    desk.write("other.csv", "a,c\n9,1\n");
    assert!(measured(&desk, "good.csv").1.contains("cannot be compared"));
    let (found, said) = measured(&desk, "good.csv bad.csv");
    let [good, bad] = [0, 1].map(|at| &found["fronts"][at]);
    assert!(
        good["hypervolume"].as_f64() > bad["hypervolume"].as_f64() && said.is_empty(),
        "{found}"
    );
    assert_eq!(good["reference_point"], bad["reference_point"]);
    desk.refuse("measure good.csv other.csv", &["other.csv", "a, c"]);
}

#[test]
fn an_infeasible_row_in_a_run_folder_is_not_picked() {
    let desk = Desk::new();
    desk.write("s.toml", "variables = [{ name = 'x', min = 0, max = 1 }]\nobjectives = [{ name = 'a', formula = 'x' }]\nconstraints = [{ name = 'c', formula = 'x', min = 0.5 }]\nstop.evaluations = 20");
    desk.start("run s.toml --out o").succeed();
    desk.write(
        "o/evaluations.csv",
        "id,x,a,c,status\n1,0.1,0.1,0.1,ok\n2,0.7,0.7,0.7,ok\n3,0.6,0.6,0.6,failed\n",
    );
    let said = desk.start("pick o/evaluations.csv").succeed();
    assert!(
        rows(&said.out)[0]["id"] == "2" && said.err.contains("breaks a constraint"),
        "{}",
        said.out
    );
}

#[test]
fn where_quotes_any_column() {
    let desk = Desk::new();
    desk.write("t.csv", "Temp (C),cost,loss\n20,10,5\n40,20,2\n60,50,1\n");
    for formula in ["`Temp (C)` < 30", "Temp (C) < 30", "temp < 30"] {
        let mut command = std::process::Command::new(EXECUTABLE);
        command.args(["pick", "--where", formula]);
        assert_eq!(
            desk.start_with(command, "t.csv --objectives cost,loss").succeed().out,
            "Temp (C),cost,loss\n20,10,5\n"
        );
    }
}

#[test]
fn a_studys_own_columns_are_no_states() {
    let desk = Desk::new();
    desk.write("s.toml", "variables = [{ name = 'state', choices = ['failed', 'running'] }, { name = 'feasible', type = 'boolean' }]\nobjectives = [{ name = 'a', formula = 'feasible' }]");
    desk.start("run s.toml --out o").succeed();
    assert_eq!(measured(&desk, "o").0["points"], 2);
    assert_eq!(measured(&desk, "o/front.csv --study s.toml").0["points"], 2);
}

#[test]
fn in_our_own_table_a_models_other_outputs_are_no_states() {
    let desk = Desk::new();
    desk.write("t.csv", "id,f1,state,feasible,status,peer,seconds,reason\n1,4,running,0,ok,a,1,\n2,,,,failed,a,1,no mesh\n");
    assert_eq!(measured(&desk, "t.csv").0["points"], 1);
}
