//! Variables, and the genes that stand for them.
//!
//! Every strategy searches the unit cube: one gene in `0..=1` for each variable that is not fixed.

use pareto::{Rows, vectors::load};

/// One option of a variable with `choices`.
#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    Number(f64),
    Text(String),
}

/// The values that a variable may take. `log` needs a positive `min`.
#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    Real {
        min: f64,
        max: f64,
        log: bool,
    },
    Integer {
        min: i64,
        max: i64,
        log: bool,
    },
    /// All numbers, in rising order, or all text. A text's value in a row is its index here.
    Choices(Vec<Choice>),
}

/// One column of the front. A vector in the study is several of these.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub domain: Domain,
}

/// How operators should treat a gene. With `n` levels, level `k` owns `k/n..(k+1)/n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gene {
    Real,
    /// Neighbouring levels are alike.
    Ordered(u64),
    /// Levels have no order.
    Category(u64),
}

impl Domain {
    /// How many values there are, unless they are a continuum.
    pub fn levels(&self) -> Option<u64> {
        match self {
            Self::Real { min, max, .. } => (min == max).then_some(1),
            Self::Integer { min, max, .. } => Some(max.abs_diff(*min) + 1),
            Self::Choices(choices) => Some(choices.len() as u64),
        }
    }

    fn gene(&self) -> Option<Gene> {
        match (self, self.levels()) {
            (_, Some(1)) => None,
            (_, None) | (Self::Integer { log: true, .. }, _) => Some(Gene::Real),
            (Self::Choices(choices), Some(n)) if matches!(choices[0], Choice::Text(_)) => {
                Some(Gene::Category(n))
            }
            (_, Some(n)) => Some(Gene::Ordered(n)),
        }
    }

    /// The value that a gene stands for. It is inside the domain whatever the gene.
    #[inline]
    pub fn decode(&self, gene: f64) -> f64 {
        match *self {
            Self::Real { min, max, log: false } => linear(min, max, gene),
            Self::Real { min, max, log: true } => geometric(min, max, gene),
            Self::Integer { min, max, log: true } => {
                geometric(min as f64, max as f64 + 1.0, gene).floor().min(max as f64)
            }
            Self::Integer { min, max, log: false } => {
                (min + level_of(gene, max.abs_diff(min) + 1) as i64) as f64
            }
            Self::Choices(ref choices) => {
                let level = level_of(gene, choices.len() as u64) as usize;
                match choices[level] {
                    Choice::Number(number) => number,
                    Choice::Text(_) => level as f64,
                }
            }
        }
    }

    /// A gene in the middle of one level of a domain that has levels.
    fn gene_of_level(&self, level: u64) -> f64 {
        match *self {
            Self::Integer { min, max, log: true } => {
                let (min, end) = (min as f64, max as f64 + 1.0);
                libm::log((min + level as f64 + 0.5) / min) / libm::log(end / min)
            }
            _ => (level as f64 + 0.5) / self.levels().unwrap_or(1) as f64,
        }
    }

    /// A gene that stands for a value of this domain, to within rounding.
    fn encode(&self, value: f64) -> f64 {
        let gene = match *self {
            Self::Real { min, max, log: false } => {
                (value / 2.0 - min / 2.0) / (max / 2.0 - min / 2.0)
            }
            Self::Real { min, max, log: true } => {
                (libm::log(value) - libm::log(min)) / (libm::log(max) - libm::log(min))
            }
            Self::Integer { min, .. } => self.gene_of_level((value as i64).abs_diff(min)),
            Self::Choices(ref choices) => {
                let numbered = choices.iter().position(|choice| *choice == Choice::Number(value));
                self.gene_of_level(numbered.unwrap_or(value as usize) as u64)
            }
        };
        if gene > 0.0 { gene.min(1.0) } else { 0.0 }
    }

    /// The word that a value stands for, if this is a choice of words.
    pub fn text(&self, value: f64) -> Option<&str> {
        match self {
            Self::Choices(choices) => match choices.get(value as usize)? {
                Choice::Text(text) => Some(text),
                Choice::Number(_) => None,
            },
            _ => None,
        }
    }
}

#[inline]
fn level_of(gene: f64, levels: u64) -> u64 {
    ((gene * levels as f64) as u64).min(levels - 1)
}

/// This form reaches both bounds exactly, and cannot overflow on a very wide range.
#[inline]
fn linear(min: f64, max: f64, gene: f64) -> f64 {
    let value = min * (1.0 - gene) + max * gene;
    let value = if value > min { value } else { min };
    if value < max { value } else { max }
}

fn geometric(min: f64, max: f64, gene: f64) -> f64 {
    match gene {
        ..=0.0 => min,
        1.0.. => max,
        _ => libm::exp(linear(libm::log(min), libm::log(max), gene)).max(min).min(max),
    }
}

/// All the variables of a problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    variables: Vec<Variable>,
    genes: Vec<Gene>,
    /// The variable that each gene belongs to.
    columns: Vec<usize>,
    /// Lower and upper bounds, when every variable is a free linear real: the common, fast case.
    plain: Option<(Vec<f64>, Vec<f64>)>,
}

impl Space {
    /// The caller has checked each domain: bounds in order, and at least one choice.
    pub fn new(variables: Vec<Variable>) -> Self {
        let free = variables.iter().enumerate().filter_map(|(i, v)| Some((i, v.domain.gene()?)));
        let (columns, genes) = free.unzip();
        let bounds = variables.iter().map(|variable| match variable.domain {
            Domain::Real { min, max, log: false } if min < max => Some((min, max)),
            _ => None,
        });
        let plain = if variables.is_empty() { None } else { bounds.collect() };
        Self { variables, genes, columns, plain }
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    pub fn genes(&self) -> &[Gene] {
        &self.genes
    }

    /// The number of distinct candidates, if it is finite and fits.
    pub fn points(&self) -> Option<u64> {
        self.variables
            .iter()
            .try_fold(1u64, |all, variable| all.checked_mul(variable.domain.levels()?))
    }

    /// Writes the genes of candidate number `index`, which is below [`Self::points`].
    pub fn point(&self, mut index: u64, genes: &mut [f64]) {
        for (gene, &column) in genes.iter_mut().zip(&self.columns) {
            let domain = &self.variables[column].domain;
            let levels = domain.levels().unwrap_or(1);
            *gene = domain.gene_of_level(index % levels);
            index /= levels;
        }
    }

    /// Writes the genes of a row of values.
    pub fn encode(&self, values: &[f64], genes: &mut [f64]) {
        for (gene, &column) in genes.iter_mut().zip(&self.columns) {
            *gene = self.variables[column].domain.encode(values[column]);
        }
    }

    /// Turns rows of genes into rows of values, one for each variable.
    pub fn decode(&self, genes: &Rows, values: &mut Rows) {
        values.reshape(genes.len(), self.variables.len());
        if let Some((mins, maxes)) = &self.plain {
            return pareto::vectors::dispatch(Stretch { genes, values, mins, maxes });
        }
        for (index, genes) in genes.iter().enumerate() {
            let values = values.row_mut(index);
            let mut free = self.columns.iter().zip(genes).peekable();
            for (column, (value, variable)) in values.iter_mut().zip(&self.variables).enumerate() {
                let gene = free.next_if(|(at, _)| **at == column).map_or(0.0, |(_, gene)| *gene);
                *value = variable.domain.decode(gene);
            }
        }
    }
}

/// Decodes rows of free linear reals.
struct Stretch<'a> {
    genes: &'a Rows,
    values: &'a mut Rows,
    mins: &'a [f64],
    maxes: &'a [f64],
}

impl pulp::WithSimd for Stretch<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let Self { genes, values, mins, maxes } = self;
        let (width, lanes) = (mins.len(), S::F64_LANES);
        if width < lanes {
            let bounds = mins.iter().zip(maxes).cycle();
            for ((to, &gene), (&min, &max)) in
                values.flat_mut().iter_mut().zip(genes.flat()).zip(bounds)
            {
                *to = linear(min, max, gene);
            }
            return;
        }
        let rows = genes.flat().chunks_exact(width).zip(values.flat_mut().chunks_exact_mut(width));
        for (genes, values) in rows {
            // A row's last vector overlaps the one before.
            for vector in 0..width.div_ceil(lanes) {
                let start = (vector * lanes).min(width - lanes);
                let (min, max) = (load::<S>(mins, start), load::<S>(maxes, start));
                // The steps of `linear`, one for one.
                let gene = load::<S>(genes, start);
                let share = simd.mul_f64s(min, simd.sub_f64s(simd.splat_f64s(1.0), gene));
                let value = simd.add_f64s(share, simd.mul_f64s(max, gene));
                let value = simd.select_f64s(simd.greater_than_f64s(value, min), value, min);
                S::as_mut_simd_f64s(&mut values[start..][..lanes]).0[0] =
                    simd.select_f64s(simd.less_than_f64s(value, max), value, max);
            }
        }
    }
}
