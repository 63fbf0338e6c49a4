//! Models run as their owners wrote them, here and on a peer.

use std::{fs, os::unix::fs::PermissionsExt, process::Command};

use crate::{BOTH, Desk, support::EXECUTABLE};

fn write_all(desk: &Desk, files: &[(&str, &str)]) {
    for (name, text) in files {
        fs::create_dir_all(desk.path(name).parent().unwrap()).unwrap();
        desk.write(name, text);
        fs::set_permissions(desk.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
}

/// Runs here, and on a peer in another folder, without a failure.
#[track_caller]
fn assert_works_anywhere(desk: &Desk) {
    let (run, elsewhere) = ("run s.toml --set stop.evaluations=20 --overwrite", Desk::new());
    desk.start(&format!("{run} --out here")).succeed();
    let (mut there, address) = desk.listen(&format!("{run} --out there --slots 0"));
    elsewhere.write("token", &desk.read("token"));
    let _peer = elsewhere.peer(&address, "--allow-exec --cache cache");
    there.wait_for("joined");
    there.succeed();
    assert_eq!(desk.summary("there")["failed_evaluations"], 0);
    assert_eq!(desk.front("here"), desk.front("there"));
}

#[test]
fn a_model_inside_a_package_loads() {
    for target in ["plant/model.py:evaluate", "plant.model:evaluate"] {
        let desk = Desk::with_model(&format!("python = '{target}'"), "");
        let model = "from .physics import loss\nfrom plant.parts.gear import ONE\ndef evaluate(v): return v['x'][0], ONE * loss(v['x'][0])";
        write_all(
            &desk,
            &[
                ("plant/__init__.py", ""),
                ("plant/model.py", model),
                ("plant/physics.py", "def loss(x): return 1 - x"),
                ("plant/parts/__init__.py", ""),
                ("plant/parts/gear.py", "ONE = 1"),
            ],
        );
        assert_works_anywhere(&desk);
    }
}

#[test]
fn neighbours_with_standard_names_and_byte_order_marks_do_no_harm() {
    let desk = Desk::with_model(BOTH[0], "");
    write_all(
        &desk,
        &[
            (
                "model.py",
                "\u{feff}import helper, dataclasses\ndef evaluate(v): return v['x'][0], helper.ONE",
            ),
            ("helper.py", "\u{feff}from json import ONE"),
            ("json.py", "ONE = 1"),
            ("token.py", "SECRET = 'mine'"),
        ],
    );
    assert_works_anywhere(&desk);
}

#[test]
fn a_compiled_extension_beside_the_model_travels() {
    let source = r#"#include <Python.h>
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "fast"};
PyMODINIT_FUNC PyInit_fast(void) { return PyModule_Create(&module); }"#;
    let desk = Desk::with_model(BOTH[0], "import fast\nevaluate = plain");
    desk.write("fast.c", source);
    let build = "import os, sysconfig as s; exit(os.system(f\"cc -shared -fPIC -I{s.get_path('include')} fast.c -o fast{s.get_config_var('EXT_SUFFIX')}\") != 0)";
    let built = Command::new("python3").args(["-c", build]).current_dir(desk.path("")).status();
    assert!(built.unwrap().success(), "this test needs a C compiler and Python's headers");
    assert_works_anywhere(&desk);
}

#[test]
fn a_peers_copy_of_the_files_is_the_same_tree() {
    let code = r#"
def evaluate(v):
    assert sorted(os.listdir("case")) == [".hidden", "empty", "link", "run.sh", "sub"]
    assert open("case/link").read() == "mesh" and os.access("case/run.sh", os.X_OK)
    return plain(v)
"#;
    for evaluator in BOTH {
        let desk = Desk::with_model(&format!("{evaluator}\nfiles = ['case']"), code);
        write_all(&desk, &[("case/.hidden", ""), ("case/run.sh", ""), ("case/sub/mesh", "mesh")]);
        fs::create_dir(desk.path("case/empty")).unwrap();
        std::os::unix::fs::symlink("sub/mesh", desk.path("case/link")).unwrap();
        assert_works_anywhere(&desk);
    }
}

#[test]
fn errors_name_their_cause_and_each_different_one_is_shown_once() {
    let parser = "import argparse\np = argparse.ArgumentParser()\np.add_argument('--data', required=True)\np.parse_args()";
    Desk::with_model(BOTH[0], parser).refuse("check s.toml", &["required: --data"]);
    let code = r#"
def evaluate(v):
    fate = int(sum(v["x"]) * 1e9) % 10
    if fate < 2:
        raise [ValueError(f"no mesh at {v['x'][0]}"), KeyError("steel")][fate]
    return plain(v)
"#;
    let said = Desk::with_model(BOTH[0], code).start("run s.toml --out o").succeed().err;
    assert!(said.contains("no mesh") && said.contains("KeyError"), "{said}");
    assert_eq!(said.matches("Traceback").count(), 2, "{said}");
}

#[test]
fn many_slots_do_not_run_out_of_open_files() {
    let desk = Desk::with_model(BOTH[0], "evaluate = plain");
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -Sn 256; exec \"$0\" \"$@\"", EXECUTABLE]);
    desk.start_with(shell, "run s.toml --out o --slots 128").succeed();
    assert_eq!(desk.summary("o")["failed_evaluations"], 0);
}

/// A study whose Dakota driver is `driver.sh`.
fn dakota(settings: &str, driver: &str) -> Desk {
    let command = if settings.contains("command") { "" } else { "command = ['./driver.sh']" };
    let desk = Desk::with_model(&format!("protocol = 'dakota'\n{command}\n{settings}"), "");
    write_all(&desk, &[("driver.sh", driver)]);
    desk
}

#[track_caller]
fn assert_gives_one_and_two(desk: &Desk) {
    let said = desk.start("check s.toml").succeed().out;
    assert!(said.contains("a = 1\n  b = 2\n"), "{said}");
}

#[test]
fn a_dakota_label_never_contradicts_the_order_silently() {
    assert_gives_one_and_two(&dakota("", "#!/bin/sh\nprintf '2 b\\n1 A\\n' >$2"));
    dakota("", "#!/bin/sh\nprintf '2 b\\n1 f\\n' >$2").refuse("check s.toml", &["`b` where `a`"]);
}

#[test]
fn a_results_file_that_was_copied_in_is_no_result() {
    let desk = dakota("files = ['.']", "#!/bin/sh\n");
    desk.write("results.out", "0.01 a\n0.01 b\n");
    desk.refuse("check s.toml", &["cannot read results.out"]);
}

#[test]
fn a_driver_with_windows_line_ends_is_named() {
    dakota("", "#!/bin/sh\r\necho 1 2 >$2\r\n").refuse("check s.toml", &["driver.sh", "CRLF"]);
}

#[test]
fn a_driver_finds_what_dakota_would_give_it() {
    assert_gives_one_and_two(&dakota(
        "",
        "test -s $DAKOTA_PARAMETERS_FILE && echo 1 2 >$DAKOTA_RESULTS_FILE",
    ));
    let named = "command = ['./driver.sh', '--in={PARAMETERS}', '{RESULTS}']";
    assert_gives_one_and_two(&dakota(named, "#!/bin/sh\ntest $1 = --in=params.in && echo 1 2 >$2"));
    let desk = dakota("files = ['templatedir/*']", "#!/bin/sh\nsolver >$2");
    write_all(&desk, &[("templatedir/solver", "#!/bin/sh\ncat deck"), ("templatedir/deck", "1 2")]);
    assert_gives_one_and_two(&desk);
    assert_works_anywhere(&desk);
    for (format, sign) in [("aprepro", "{ DAKOTA_VARS *= *3 }"), ("json", "\"label\": \"x1\"")] {
        let driver = format!("#!/bin/sh\ngrep -q '{sign}' $1 && echo 1 2 >$2");
        assert_gives_one_and_two(&dakota(&format!("parameters_format = '{format}'"), &driver));
    }
}

#[test]
fn strict_dakota_ignores_the_exit_status_and_orders_sets_as_dakota_does() {
    let exits = |status: u8| format!("#!/bin/sh\necho 1 2 >$2\nexit {status}");
    assert_gives_one_and_two(&dakota("strict_dakota = true", &exits(3)));
    dakota("strict_dakota = true", &exits(255)).refuse("check s.toml", &["255"]);
    dakota("", &exits(3)).refuse("check s.toml", &["status: 3"]);
    for (is_strict, order) in [(true, "n set word real"), (false, "real set n word")] {
        let driver = format!(
            "#!/bin/sh\ntest \"$(awk 'NR > 1 && NR < 6 {{ print $2 }}' $1 | xargs)\" = '{order}' && echo 1 2 >$2"
        );
        let desk = dakota(&format!("strict_dakota = {is_strict}"), &driver);
        let variables = r#"{ name = "real", choices = [1.0, 2.0] }, { name = "word", choices = ["p", "q"] },
            { name = "set", choices = [1, 5] }, { name = "n", type = "integer", min = 1, max = 3 }"#;
        let study = desk
            .read("s.toml")
            .replace(r#"{ name = "x", min = 0, max = 1, count = 3 }"#, variables);
        desk.write("s.toml", &study);
        assert_gives_one_and_two(&desk);
    }
}
