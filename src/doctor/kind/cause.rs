//! Why something happens, where the capture shows that too.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Outage,
    TooSoon,
    AfterWrite,
    OneRequest,
    FollowsWrite,
    FloatingLine,
    BadRequest,
    DataBits,
}

impl Cause {
    pub fn name(self) -> &'static str {
        self.describe().0
    }

    pub fn advice(self) -> &'static str {
        self.describe().1
    }

    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Outage => (
                "outage",
                "Look for what these stations share and the others do not: a stretch of cable, a terminal, a repeater, a \
                 gateway or a supply. If their lights stay on meanwhile, it is the cable and not the supply.",
            ),
            Self::TooSoon => (
                "too-soon",
                "The device is not listening yet. Set a pause before each request in the master, at least as long as the \
                 one that was enough. If the misses stay, the short rests only went along with the cause.",
            ),
            Self::AfterWrite => (
                "after-write",
                "The device is deaf while it stores or applies the value. Have the master wait that long after a write, \
                 and write only on change. If it forgets its state too, the write restarts it.",
            ),
            Self::OneRequest => (
                "one-request",
                "The line is fine. The device ignores a request that it should refuse: compare function, address and count \
                 with its manual, and ask for less at a time. If the reply is only slow, a longer timeout brings it.",
            ),
            Self::FollowsWrite => (
                "follows-write",
                "What that value switches on, such as a drive's motor, disturbs the bus. Keep the bus cable away from its \
                 power cable, shield that cable and earth it at both ends, and join the grounds or isolate the port. To \
                 confirm it, switch the same thing on by hand.",
            ),
            Self::FloatingLine => (
                "floating-line",
                "Nothing holds the line while nobody sends. Check that A, B and ground are all connected, and switch on \
                 bias (fail-safe) resistors at one place. A sender at a much higher speed looks similar: --baud auto finds it.",
            ),
            Self::BadRequest => ("bad-request", "The bus works, and the fault is in the master's settings."),
            Self::DataBits => (
                "data-bits",
                "Set the port to 8 data bits. A program that leaves the number out may get 5. If the same bytes come with \
                 the bus unplugged, the adapter also echoes.",
            ),
        }
    }
}
