//! Which deme runs on which slot.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
};

use crate::{coordinator::membership::Capacity, wire::Address};

/// A host is too slow to hold a deme if that would make a generation so many times as long.
const SLOWDOWN_MAX: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SlotId {
    pub host: Address,
    pub number: u32,
}

/// What is to be placed.
pub(super) struct Demand<'a> {
    pub weights: &'a [u64],
    pub deme_bytes: u64,
    /// Give every host a deme, if there are enough, even where that gains nothing. Not so one
    /// that is too slow.
    pub everyone: bool,
}

/// One slot for each deme: the heaviest first, each to the slot that would finish it soonest.
/// `hosts` is not empty. A host takes no more than fits in half its memory, while others have room.
pub(super) fn place(demand: &Demand<'_>, hosts: &[Capacity]) -> Vec<SlotId> {
    let best = place_on(&Demand { everyone: false, ..*demand }, hosts);
    if !demand.everyone {
        return best;
    }
    let limit = SLOWDOWN_MAX * makespan(demand.weights, &best, hosts);
    let lightest = demand.weights.iter().min().map_or(0.0, |&weight| weight as f64);
    let able = hosts.iter().filter(|host| lightest / host.speed <= limit);
    place_on(demand, &able.cloned().collect::<Vec<_>>())
}

fn place_on(demand: &Demand<'_>, hosts: &[Capacity]) -> Vec<SlotId> {
    let weights = demand.weights;
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order.sort_by_key(|&deme| Reverse(weights[deme]));
    let slots =
        |host: &Capacity| (0..host.slots).take(weights.len()).map(|n| Reverse((0, n))).collect();
    let mut loads: Vec<BinaryHeap<Reverse<(u64, u32)>>> = hosts.iter().map(slots).collect();
    let mut counts = vec![0u64; hosts.len()];
    let mut unused = hosts.len();
    let mut placed = vec![SlotId { host: hosts[0].host, number: 0 }; weights.len()];
    for (done, &deme) in order.iter().enumerate() {
        let only_unused = demand.everyone && weights.len() - done <= unused;
        let cost = |host: usize| {
            let load = loads[host].peek().map_or(0, |Reverse((load, _))| *load);
            let full =
                (counts[host] + 1).saturating_mul(demand.deme_bytes) > hosts[host].memory_bytes / 2;
            // The bits of a positive float sort as the float does.
            let finish = ((load + weights[deme]) as f64 / hosts[host].speed).to_bits();
            (full, only_unused && counts[host] > 0, finish, counts[host])
        };
        let host = (0..hosts.len()).min_by_key(|&host| cost(host)).unwrap_or(0);
        if let Some(Reverse((load, number))) = loads[host].pop() {
            loads[host].push(Reverse((load + weights[deme], number)));
            placed[deme] = SlotId { host: hosts[host].host, number };
        }
        unused -= usize::from(counts[host] == 0);
        counts[host] += 1;
    }
    // Demes of one weight can swap freely. In order, neighbours share a host and most mail stays on it.
    for alike in order.chunk_by(|&a, &b| weights[a] == weights[b]) {
        let mut slots: Vec<SlotId> = alike.iter().map(|&deme| placed[deme]).collect();
        slots.sort();
        alike.iter().zip(slots).for_each(|(&deme, slot)| placed[deme] = slot);
    }
    placed
}

/// How long the slowest slot takes for a generation. Infinite if a deme's host cannot work.
pub(super) fn makespan(weights: &[u64], placed: &[SlotId], hosts: &[Capacity]) -> f64 {
    let speeds: BTreeMap<Address, f64> = hosts.iter().map(|host| (host.host, host.speed)).collect();
    let mut loads = BTreeMap::<SlotId, u64>::new();
    for (slot, weight) in placed.iter().zip(weights) {
        *loads.entry(*slot).or_default() += weight;
    }
    let time = |(slot, load): (SlotId, u64)| load as f64 / speeds.get(&slot.host).unwrap_or(&0.0);
    loads.into_iter().map(time).fold(0.0, f64::max)
}

/// Every slot's share of the swarm's speed, fastest first.
pub(super) fn slot_shares(hosts: &[Capacity]) -> Vec<f64> {
    let all: f64 = hosts.iter().map(|host| host.speed * f64::from(host.slots)).sum();
    let slots = |host: &Capacity| std::iter::repeat_n(host.speed / all, host.slots as usize);
    let mut shares: Vec<f64> = hosts.iter().flat_map(slots).collect();
    shares.sort_by(|a, b| b.total_cmp(a));
    shares
}

/// The shares of about `count` groups, largest first: each host's share, in parts of about one size.
pub(super) fn group_shares(hosts: &[Capacity], count: usize) -> Vec<f64> {
    let parts = |share: f64| {
        let parts = (share * count as f64).round() as usize;
        std::iter::repeat_n(share / parts.max(1) as f64, parts)
    };
    let mut shares: Vec<f64> = slot_shares(hosts).into_iter().flat_map(parts).collect();
    shares.sort_by(|a, b| b.total_cmp(a));
    if shares.len() * 2 < count { vec![1.0 / count as f64; count] } else { shares }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::NodeId;

    #[test]
    fn demes_follow_slots_speed_and_memory() {
        const ROOMY: u64 = 1 << 30;
        // Hosts as (slots, speed, memory), demes, whether all must work, and demes for each host.
        let cases = [
            (vec![(1, 3.0, ROOMY), (1, 1.0, ROOMY)], 8, false, vec![6, 2]),
            (vec![(3, 1.0, ROOMY), (1, 1.0, ROOMY)], 8, false, vec![6, 2]),
            (vec![(4, 10.0, ROOMY), (1, 1.0, ROOMY)], 4, false, vec![4, 0]),
            (vec![(4, 2.0, ROOMY), (1, 1.0, ROOMY)], 4, true, vec![3, 1]),
            (vec![(4, 10.0, ROOMY), (1, 1.0, ROOMY)], 4, true, vec![4, 0]),
            (vec![(1, 9.0, 4000), (1, 1.0, ROOMY)], 8, false, vec![2, 6]),
            (vec![(1, 1.0, 0), (1, 1.0, 0)], 4, false, vec![2, 2]),
        ];
        for (hosts, demes, everyone, expected) in cases {
            let capacity = |(number, &(slots, speed, memory_bytes))| {
                let host = Address { node: NodeId([number as u8; 16]), session: 1 };
                Capacity { host, slots, speed, memory_bytes, round_trip: None }
            };
            let hosts: Vec<_> = hosts.iter().enumerate().map(capacity).collect();
            let placed =
                place(&Demand { weights: &vec![50; demes], deme_bytes: 1000, everyone }, &hosts);
            let count =
                |host: &Capacity| placed.iter().filter(|slot| slot.host == host.host).count();
            assert_eq!(hosts.iter().map(count).collect::<Vec<_>>(), expected, "{hosts:?}");
            assert!(placed.is_sorted(), "neighbours are apart: {placed:?}");
        }
    }
}
