//! What the user can settle where a log leaves it open.

pub const RADIX_IN_DOUBT: &str = "the numbers can be hex or decimal, and no checksum tells which; \
    settle it with --radix hex or --radix decimal";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Radix {
    #[value(alias = "16")]
    Hex,
    #[value(aliases = ["dec", "10"])]
    Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    #[value(alias = "dmy")]
    DayFirst,
    #[value(alias = "mdy")]
    MonthFirst,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct LogOptions {
    /// How a log writes bytes such as 10 [default: told by the checksums]
    #[arg(long, help_heading = "Source")]
    pub radix: Option<Radix>,

    /// How a log writes dates such as 03/02/2026 [default: told by the dates]
    #[arg(long, value_name = "ORDER", help_heading = "Source")]
    pub date_order: Option<DateOrder>,
}
