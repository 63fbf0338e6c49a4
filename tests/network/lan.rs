//! A private network: one namespace for each machine, and one more for the bridge between them.
//! Nothing in it has a route to the real network.

use std::{
    process::Command,
    sync::atomic::{AtomicU32, Ordering},
};

use crate::support::{Desk, EXECUTABLE, Process};

pub struct Lan {
    prefix: String,
    machines: usize,
}

#[track_caller]
pub fn ip(arguments: &str) {
    let output =
        Command::new("ip").args(arguments.split(' ')).output().expect("iproute2 is needed");
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "ip {arguments}: {said}(these tests need root, iproute2 and nftables)"
    );
}

pub fn address(machine: usize) -> String {
    format!("10.77.0.{}", machine + 1)
}

impl Lan {
    pub fn new(machines: usize) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let prefix =
            format!("swarmfront-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let lan = Self { prefix: prefix.clone(), machines };
        ip(&format!("netns add {prefix}"));
        ip(&format!("-n {prefix} link add switch up type bridge mcast_snooping 0"));
        for machine in 0..machines {
            let name = lan.name(machine);
            ip(&format!("netns add {name}"));
            ip(&format!(
                "-n {prefix} link add port{machine} type veth peer name eth0 netns {name}"
            ));
            ip(&format!("-n {prefix} link set port{machine} master switch up"));
            ip(&format!("-n {name} address add {}/24 dev eth0", address(machine)));
            ip(&format!("-n {name} link set eth0 up"));
            ip(&format!("-n {name} link set lo up"));
            ip(&format!("-n {name} route add default dev eth0"));
            lan.nft(machine, "add table ip faults");
            lan.nft(
                machine,
                "add chain ip faults arriving { type filter hook input priority 0 ; }",
            );
        }
        lan
    }

    pub fn name(&self, machine: usize) -> String {
        format!("{}-{machine}", self.prefix)
    }

    fn nft(&self, machine: usize, command: &str) {
        ip(&format!("netns exec {} nft {command}", self.name(machine)));
    }

    /// Makes a machine drop the arriving packets that match an nftables expression.
    pub fn drop_arriving(&self, machine: usize, matching: &str) {
        self.nft(machine, &format!("add rule ip faults arriving {matching} drop"));
    }

    pub fn separate(&self, a: usize, b: usize) {
        self.drop_arriving(a, &format!("ip saddr {}", address(b)));
        self.drop_arriving(b, &format!("ip saddr {}", address(a)));
    }

    pub fn heal(&self) {
        (0..self.machines).for_each(|machine| self.nft(machine, "flush chain ip faults arriving"));
    }

    pub fn start(&self, machine: usize, desk: &Desk, arguments: &str) -> Process {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.name(machine), EXECUTABLE]);
        desk.start_with(command, arguments)
    }
}

impl Drop for Lan {
    fn drop(&mut self) {
        for name in
            (0..self.machines).map(|machine| self.name(machine)).chain([self.prefix.clone()])
        {
            _ = Command::new("ip").args(["netns", "delete", &name]).output();
        }
    }
}
