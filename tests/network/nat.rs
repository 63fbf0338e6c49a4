//! Homes behind routers. Each router is a machine of a [`Lan`], which stands for the internet.

use std::process::Command;

use crate::{
    lan::{Lan, ip},
    support::{Desk, EXECUTABLE, Process},
};

/// One machine in a namespace of its own. It can connect outwards, and nothing can connect to it.
pub struct Home(String);

impl Home {
    /// A symmetric NAT gives each connection another port, which defeats hole punching.
    pub fn behind(internet: &Lan, machine: usize, is_symmetric: bool) -> Self {
        let router = internet.name(machine);
        let home = format!("{router}-home");
        ip(&format!("netns add {home}"));
        ip(&format!("-n {router} link add inner up type veth peer name eth0 netns {home}"));
        ip(&format!("-n {router} address add 192.168.{machine}.1/24 dev inner"));
        ip(&format!("-n {home} address add 192.168.{machine}.2/24 dev eth0"));
        ip(&format!("-n {home} link set eth0 up"));
        ip(&format!("-n {home} link set lo up"));
        ip(&format!("-n {home} route add default via 192.168.{machine}.1"));
        ip(&format!("netns exec {router} sysctl -qw net.ipv4.ip_forward=1"));
        let random = if is_symmetric { " fully-random" } else { "" };
        for command in [
            "add chain ip faults leaving { type nat hook postrouting priority 100 ; }",
            &format!("add rule ip faults leaving oifname eth0 masquerade{random}"),
            "add chain ip faults passing { type filter hook forward priority 0 ; }",
            "add rule ip faults passing iifname eth0 ct state new drop",
            "add rule ip faults arriving iifname eth0 drop",
        ] {
            ip(&format!("netns exec {router} nft {command}"));
        }
        Self(home)
    }

    pub fn start(&self, desk: &Desk, arguments: &str) -> Process {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0, EXECUTABLE]);
        desk.start_with(command, arguments)
    }
}

impl Drop for Home {
    fn drop(&mut self) {
        _ = Command::new("ip").args(["netns", "delete", &self.0]).output();
    }
}
