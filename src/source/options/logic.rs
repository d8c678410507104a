//! The options for a logic analyser's recording.

use anyhow::{Context, Result};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct LogicOptions {
    /// Of a logic analyser's channels, decode only these, such as RX,TX or 0 [default: those with a UART]
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Source")]
    pub channels: Vec<String>,

    /// The input is a logic analyser's raw samples at this rate, such as 24M
    #[arg(long, alias = "samplerate", value_name = "RATE", value_parser = parse_rate, help_heading = "Source")]
    pub sample_rate: Option<f64>,
}

impl LogicOptions {
    /// The numbers of the channels that the user has named. A name wins over a number.
    pub fn pick(&self, names: &[String]) -> Result<Vec<usize>> {
        let find = |wanted: &String| {
            let number = wanted.trim().trim_start_matches(['D', 'd']).parse::<usize>().ok();
            let numbered = |name: &String| {
                number.is_some()
                    && name.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().ok() == number
            };
            let position = names.iter().position(|name| name.eq_ignore_ascii_case(wanted.trim()));
            let position = position.or_else(|| names.iter().position(numbered)).or(number);
            position.filter(|&index| names.get(index).is_some_and(|name| !name.is_empty())).with_context(
                || {
                    let names: Vec<_> =
                        names.iter().map(String::as_str).filter(|name| !name.is_empty()).collect();
                    format!("it has no channel '{wanted}'; choose from {}", names.join(", "))
                },
            )
        };
        self.channels.iter().map(find).collect()
    }
}

/// Samples a second, from `24M`, `24 MHz`, `500k` or `1000000`. As in sigrok, `m` is mega too.
pub fn parse_rate(text: &str) -> Result<f64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let text = ["hz", "sa/s", "s/s"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text);
    let factors = [('k', 1e3), ('m', 1e6), ('g', 1e9)];
    let scaled = factors.iter().find_map(|&(prefix, factor)| Some((text.strip_suffix(prefix)?, factor)));
    let (number, factor) = scaled.unwrap_or((text, 1.0));
    let rate = number.trim().parse::<f64>().ok().map(|number| number * factor);
    rate.filter(|rate| (1.0..=1e11).contains(rate)).ok_or("give the samples a second, such as 24M or 500k")
}
