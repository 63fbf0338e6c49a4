//! Arithmetic as a graph in which constants are folded and equal subexpressions are one node.
//!
//! Nothing is reordered: sums and products are taken as they were written.

use std::{collections::HashMap, sync::Arc};

use super::operator::{Binary, Unary, lookup};

/// A node's place in the graph. Operands always come before their users.
pub type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Column(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Select(Id, Id, Id),
    /// An entry of a table, counted from 1. It is NaN if there is none.
    Lookup(u32, Id),
}

impl Node {
    /// The same operation on other operands.
    pub fn map(self, mut change: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Column(_) => self,
            Self::Unary(operator, a) => Self::Unary(operator, change(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, change(a), change(b)),
            Self::Select(test, a, b) => Self::Select(change(test), change(a), change(b)),
            Self::Lookup(table, index) => Self::Lookup(table, change(index)),
        }
    }

    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (operands, count) = match self {
            Self::Constant(_) | Self::Column(_) => ([0; 3], 0),
            Self::Unary(_, a) | Self::Lookup(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::Select(test, a, b) => ([test, a, b], 3),
        };
        operands.into_iter().take(count)
    }
}

/// A number that is known now, or one that depends on the row.
///
/// A constant becomes a node only when it meets the other kind, so counters and indices leave none.
#[derive(Clone, Copy, Debug)]
pub enum Term {
    Constant(f64),
    Varying(Id),
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub tables: Vec<Arc<[f64]>>,
    ids: HashMap<Node, Id>,
}

impl Graph {
    pub fn id(&mut self, term: Term) -> Id {
        match term {
            Term::Constant(number) => self.intern(Node::Constant(number.to_bits())),
            Term::Varying(id) => id,
        }
    }

    pub fn column(&mut self, column: usize) -> Term {
        Term::Varying(self.intern(Node::Column(column)))
    }

    pub fn unary(&mut self, operator: Unary, a: Term) -> Term {
        match a {
            Term::Constant(a) => Term::Constant(operator.apply(a)),
            Term::Varying(a) => Term::Varying(self.intern(Node::Unary(operator, a))),
        }
    }

    pub fn binary(&mut self, operator: Binary, a: Term, b: Term) -> Term {
        const MULTIPLIED_POWER_MAX: f64 = 16.0;
        match (operator, a, b) {
            (Binary::Power, _, Term::Constant(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Power, _, Term::Constant(power))
                if power.fract() == 0.0 && (1.0..=MULTIPLIED_POWER_MAX).contains(&power.abs()) =>
            {
                let product = self.whole_power(a, power.abs() as u32);
                if power > 0.0 {
                    return product;
                }
                self.binary(Binary::Divide, Term::Constant(1.0), product)
            }
            (_, Term::Constant(a), Term::Constant(b)) => Term::Constant(operator.apply(a, b)),
            _ => {
                let node = Node::Binary(operator, self.id(a), self.id(b));
                Term::Varying(self.intern(node))
            }
        }
    }

    pub fn select(&mut self, test: Term, then: Term, otherwise: Term) -> Term {
        match test {
            Term::Constant(number) if number.is_nan() => test,
            Term::Constant(0.0) => otherwise,
            Term::Constant(_) => then,
            Term::Varying(test) => {
                let node = Node::Select(test, self.id(then), self.id(otherwise));
                Term::Varying(self.intern(node))
            }
        }
    }

    pub fn lookup(&mut self, table: u32, index: Term) -> Term {
        match index {
            Term::Constant(index) => Term::Constant(lookup(&self.tables[table as usize], index)),
            Term::Varying(index) => Term::Varying(self.intern(Node::Lookup(table, index))),
        }
    }

    /// Squares and multiplies, from the power's highest bit down.
    fn whole_power(&mut self, base: Term, power: u32) -> Term {
        (0..power.ilog2()).rev().fold(base, |product, bit| {
            let square = self.binary(Binary::Multiply, product, product);
            if power >> bit & 1 == 1 { self.binary(Binary::Multiply, square, base) } else { square }
        })
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            (self.nodes.len() - 1) as Id
        })
    }
}
