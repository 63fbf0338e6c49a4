//! A model that logs its calls, and holds some of them until a test lets them go on.

use std::{fs, io::Read, process::Command};

use crate::{BOTH, Desk};

/// After ten calls, each call tells the test its process id, and waits for a file `go`. Where there
/// is a file `lacks` above its folder, it fails after as many calls there as that file says.
const GATED: &str = r#"
def evaluate(v):
    log(*v["x"])
    home = os.getcwd().split("/peer-")[0] + "/peer-broken/"
    if os.getcwd().startswith(home):
        with open(home + "tries", "a") as tries:
            tries.write("x")
        if os.path.getsize(home + "tries") > int(open(home + "lacks").read()):
            raise OSError("no licence")
    if len(open(DESK + "/calls").readlines()) > 10 and not os.path.exists(DESK + "/go"):
        with open(DESK + "/gate", "a") as gate:
            gate.write(f"{os.getpid():10}")
        while not os.path.exists(DESK + "/go"):
            time.sleep(0.01)
    time.sleep(0.02)
    with open(DESK + "/ends", "a") as ends:
        ends.write("x")
    return plain(v)
"#;

pub const BUDGET: usize = 60;

pub struct Gate {
    pub desk: Desk,
    held: fs::File,
}

impl Gate {
    pub fn new() -> Self {
        let desk = Desk::with_model(BOTH[0], GATED);
        let study = desk.read("s.toml").replace("= 200", &format!("= {BUDGET}"));
        desk.write("s.toml", &study.replace("strategy =", "# strategy ="));
        assert!(Command::new("mkfifo").arg(desk.path("gate")).status().unwrap().success());
        let held = fs::File::options().read(true).write(true).open(desk.path("gate")).unwrap();
        Self { desk, held }
    }

    /// Waits until so many more calls are held, and returns their process ids.
    pub fn wait_for_calls(&self, count: usize) -> Vec<u32> {
        let (mut held, (tell, told)) = (self.held.try_clone().unwrap(), std::sync::mpsc::channel());
        std::thread::spawn(move || {
            let mut ids = vec![0; 10 * count];
            tell.send(held.read_exact(&mut ids).map(|()| ids))
        });
        let ids = told.recv_timeout(crate::support::DEADLINE).expect("no call came").unwrap();
        ids.chunks(10).map(|id| str::from_utf8(id).unwrap().trim().parse().unwrap()).collect()
    }

    pub fn open(&self) {
        self.desk.write("go", "");
    }

    pub fn peer(&self, address: &str, name: &str) -> crate::support::Process {
        self.desk.peer(address, &format!("--allow-exec --cache peer-{name} --name {name}"))
    }

    /// The budget is spent on successes, and the model was called so many times beyond it.
    #[track_caller]
    pub fn assert_whole(&self, extra_calls: usize) {
        let rows = self.desk.table("o/evaluations.csv");
        assert!(rows.iter().all(|row| row["status"] == "ok" && row["a"] == row["x1"]), "{rows:?}");
        assert_eq!((rows.len(), self.desk.calls().len()), (BUDGET, BUDGET + extra_calls));
    }
}
