//! A register machine whose registers are columns: each instruction works on a chunk of rows.
//!
//! Rows never meet, so neither the size of a chunk nor the vector width can change a result.

use std::sync::Arc;

use pareto::Rows;

use super::graph::{Graph, Id, Node};
use super::operator::{Binary, Unary, lookup, select};

const CHUNK_ROWS_MAX: usize = 128;
/// Chunks shrink to keep the registers within this many numbers.
const SCRATCH_TARGET: usize = 1 << 20;

/// Compiled formulas.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    /// The register to write, and an operation whose operands are other registers.
    pub(super) instructions: Vec<(Id, Node)>,
    /// The register that holds each output at the end.
    pub(super) results: Vec<Id>,
    pub(super) tables: Vec<Arc<[f64]>>,
    pub(super) registers: usize,
    pub(super) inputs: usize,
}

impl Program {
    /// Drops the nodes that no result needs, and reuses each register after its last reader.
    pub(super) fn assemble(
        Graph { nodes, tables, .. }: Graph,
        results: &[Id],
        inputs: usize,
    ) -> Self {
        let mut readers = vec![0u32; nodes.len()];
        for &result in results {
            readers[result as usize] += 1;
        }
        for (id, node) in nodes.iter().enumerate().rev() {
            if readers[id] > 0 {
                node.operands().for_each(|operand| readers[operand as usize] += 1);
            }
        }

        let mut register_of = vec![0; nodes.len()];
        let (mut instructions, mut free, mut registers) = (Vec::new(), Vec::new(), 0);
        for (id, node) in nodes.iter().enumerate() {
            if readers[id] == 0 {
                continue;
            }
            // Taken before the operands are freed, so that it is never one of theirs.
            register_of[id] = free.pop().unwrap_or_else(|| {
                registers += 1;
                registers - 1
            });
            instructions.push((register_of[id], node.map(|operand| register_of[operand as usize])));
            for operand in node.operands().map(|operand| operand as usize) {
                readers[operand] -= 1;
                if readers[operand] == 0 {
                    free.push(register_of[operand]);
                }
            }
        }
        let results = results.iter().map(|&result| register_of[result as usize]).collect();
        Self { instructions, results, tables, registers: registers as usize, inputs }
    }

    /// The width of a row of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The width of a row of outputs.
    pub fn outputs(&self) -> usize {
        self.results.len()
    }

    /// Makes a row of `outputs` from each row of `inputs`. Panics on rows of the wrong width.
    ///
    /// Nothing is allocated once `outputs` and `scratch` have seen a batch as large.
    pub fn evaluate(&self, inputs: &Rows, outputs: &mut Rows, scratch: &mut Vec<f64>) {
        assert!(inputs.is_empty() || inputs.width() == self.inputs, "rows of the wrong width");
        outputs.reshape(inputs.len(), self.outputs());
        let chunk = (SCRATCH_TARGET / self.registers.max(1)).clamp(1, CHUNK_ROWS_MAX);
        if scratch.len() < self.registers * chunk {
            scratch.resize(self.registers * chunk, 0.0);
        }
        for start in (0..inputs.len()).step_by(chunk) {
            let rows = chunk.min(inputs.len() - start);
            let inputs = &inputs.flat()[start * self.inputs..][..rows * self.inputs];
            pareto::vectors::dispatch(Chunk { program: self, inputs, scratch, rows });
            for (column, &register) in self.results.iter().enumerate() {
                let cells = outputs.flat_mut()[start * self.outputs()..].chunks_mut(self.outputs());
                for (row, &value) in cells.zip(&scratch[register as usize * rows..][..rows]) {
                    row[column] = value;
                }
            }
        }
    }
}

/// One pass over the instructions, compiled once for each instruction set.
struct Chunk<'a> {
    program: &'a Program,
    inputs: &'a [f64],
    scratch: &'a mut [f64],
    rows: usize,
}

/// Repeats `$body` with `$operator` as a constant for each listed variant, so that those loops
/// become vector code. The others call into `libm`, where a branch for each row hardly counts.
macro_rules! specialised {
    ($operator:ident: $kind:ident [$($variant:ident)*] => $body:expr) => {
        match $operator {
            $($kind::$variant => {
                let $operator = $kind::$variant;
                $body
            })*
            _ => $body,
        }
    };
}

impl pulp::WithSimd for Chunk<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { program, inputs, scratch, rows } = self;
        for &(target, node) in &program.instructions {
            let (below, rest) = scratch.split_at_mut(target as usize * rows);
            let (to, above) = rest.split_at_mut(rows);
            let read = |register: Id| match register.checked_sub(target + 1) {
                None => &below[register as usize * rows..][..rows],
                Some(past) => &above[past as usize * rows..][..rows],
            };
            match node {
                Node::Constant(bits) => to.fill(f64::from_bits(bits)),
                Node::Column(column) => gather(inputs, program.inputs, column, to),
                Node::Unary(operator, a) => specialised!(
                    operator: Unary [Negate Not Sqrt Abs Floor Ceil] =>
                    for (to, &a) in to.iter_mut().zip(read(a)) {
                        *to = operator.apply(a);
                    }
                ),
                Node::Binary(operator, a, b) => specialised!(
                    operator: Binary [
                        Add Subtract Multiply Divide Min Max And Or
                        Less LessOrEqual Greater GreaterOrEqual Equal NotEqual
                    ] =>
                    for ((to, &a), &b) in to.iter_mut().zip(read(a)).zip(read(b)) {
                        *to = operator.apply(a, b);
                    }
                ),
                Node::Lookup(table, index) => {
                    for (to, &index) in to.iter_mut().zip(read(index)) {
                        *to = lookup(&program.tables[table as usize], index);
                    }
                }
                Node::Select(test, a, b) => {
                    let operands = read(test).iter().zip(read(a)).zip(read(b));
                    for (to, ((&test, &a), &b)) in to.iter_mut().zip(operands) {
                        *to = select(test, a, b);
                    }
                }
            }
        }
    }
}

/// Copies one column out of rows, four at a time so that each store fills a vector.
#[inline(always)]
fn gather(rows: &[f64], width: usize, column: usize, to: &mut [f64]) {
    let (groups, rest) = to.as_chunks_mut::<4>();
    let mut at = column;
    for group in groups {
        let from = &rows[at..=at + 3 * width];
        *group = [from[0], from[width], from[2 * width], from[3 * width]];
        at += 4 * width;
    }
    for to in rest {
        *to = rows[at];
        at += width;
    }
}
