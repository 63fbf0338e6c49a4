//! A value as a person or another tool wrote it.

use super::{Choice, Domain};
use crate::did_you_mean;

impl Domain {
    /// The value of a text, which is this `number` if it is one; or else what was expected.
    pub fn read(&self, text: &str, number: Option<f64>) -> Result<f64, String> {
        let ((min, max), figure) = (self.bounds(), number.unwrap_or(f64::NAN));
        // A bound such as pi is rounded in a typed table, and so is a tenth in another tool's.
        let slack = 1e-9 * min.abs().max(max.abs());
        let near =
            |slack: f64| Some(self.nearest(figure)).filter(|value| (value - figure).abs() <= slack);
        match self {
            Self::Real { .. } => near(slack).ok_or_else(|| format!("from {min} to {max}")),
            Self::Integer { .. } => {
                near(0.0).ok_or_else(|| format!("a whole number from {min} to {max}"))
            }
            Self::Stepped(_) => {
                let step = self.step().unwrap_or(0.0);
                near(1e-6 * step).ok_or_else(|| format!("from {min} to {max} in steps of {step}"))
            }
            Self::Choices(choices) => self.read_choice(choices, text, figure),
        }
    }

    fn read_choice(&self, choices: &[Choice], text: &str, figure: f64) -> Result<f64, String> {
        let values = || (0..choices.len()).map(|index| self.value_of_level(index as u64));
        let is_figure = |(_, choice): &(f64, &Choice)| matches!(choice, Choice::Number(own) | Choice::Figure(own, _) if *own == figure);
        let is_flag = |(_, choice): &(f64, &Choice)| matches!(choice, Choice::Flag(own) if f64::from(*own) == figure);
        let exact = values().find(|&value| self.text(value) == Some(text));
        let numbered = || {
            values().zip(choices).find(is_figure).or_else(|| values().zip(choices).find(is_flag))
        };
        if let Some(value) = exact.or_else(|| numbered().map(|(value, _)| value)) {
            return Ok(value);
        }
        let names: Vec<String> = values()
            .map(|value| self.text(value).map_or_else(|| value.to_string(), String::from))
            .collect();
        let alike =
            values().zip(&names).filter(|(_, name)| name.to_lowercase() == text.to_lowercase());
        if let [(value, _)] = alike.collect::<Vec<_>>()[..] {
            return Ok(value);
        }
        let hint = self.text(0.0).map(|_| did_you_mean(text, names.iter().map(String::as_str)));
        Err(format!("one of {}{}", names.join(", "), hint.unwrap_or_default()))
    }
}
