//! The types of ASDU and the causes of transmission of IEC 60870-5-101 and -104.

/// What an information object holds, before any time tag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    SinglePoint,
    DoublePoint,
    StepPosition,
    /// A number, and what follows it.
    Number(Number, Trailer),
    Counter,
    /// The event of a protection relay, with the time that it took.
    Event,
    /// Six such events, with the time that they took.
    Events,
    /// Sixteen states, and whether each has changed.
    States,
    SingleCommand,
    DoubleCommand,
    StepCommand,
    /// One byte that says what is meant.
    Qualifier,
    Word,
    /// Not decoded.
    Bytes(u8),
    /// A file's name and section, a length and data.
    Segment,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Number {
    Bitstring,
    Normalized,
    Scaled,
    Float,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trailer {
    None,
    Quality,
    Setpoint,
    Parameter,
}

/// The length of a time tag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tag {
    None = 0,
    Short = 3,
    Long = 7,
}

#[derive(Clone, Copy)]
pub struct Type {
    /// The standard's name, such as `M_SP_NA_1`.
    pub mnemonic: &'static str,
    /// The same with and without a time tag, so that both give one series of values.
    pub name: &'static str,
    pub element: Element,
    pub tag: Tag,
}

pub const END_OF_INITIALIZATION: u8 = 70;
pub const INTERROGATION: u8 = 100;
pub const COUNTER_INTERROGATION: u8 = 101;
pub const READ: u8 = 102;
pub const RESET: u8 = 105;
pub const DELAY: u8 = 106;
pub const FIRST_PRIVATE: u8 = 128;

impl Type {
    pub fn of(id: u8) -> Option<Self> {
        use self::Number::*;
        use Element::*;
        use Tag::{Long, Short};
        use Trailer::{Parameter, Quality, Setpoint};
        const UNTIMED: Tag = Tag::None;
        let (mnemonic, element, tag) = match id {
            1 => ("M_SP_NA_1", SinglePoint, UNTIMED),
            2 => ("M_SP_TA_1", SinglePoint, Short),
            3 => ("M_DP_NA_1", DoublePoint, UNTIMED),
            4 => ("M_DP_TA_1", DoublePoint, Short),
            5 => ("M_ST_NA_1", StepPosition, UNTIMED),
            6 => ("M_ST_TA_1", StepPosition, Short),
            7 => ("M_BO_NA_1", Number(Bitstring, Quality), UNTIMED),
            8 => ("M_BO_TA_1", Number(Bitstring, Quality), Short),
            9 => ("M_ME_NA_1", Number(Normalized, Quality), UNTIMED),
            10 => ("M_ME_TA_1", Number(Normalized, Quality), Short),
            11 => ("M_ME_NB_1", Number(Scaled, Quality), UNTIMED),
            12 => ("M_ME_TB_1", Number(Scaled, Quality), Short),
            13 => ("M_ME_NC_1", Number(Float, Quality), UNTIMED),
            14 => ("M_ME_TC_1", Number(Float, Quality), Short),
            15 => ("M_IT_NA_1", Counter, UNTIMED),
            16 => ("M_IT_TA_1", Counter, Short),
            17 => ("M_EP_TA_1", Event, Short),
            18 => ("M_EP_TB_1", Events, Short),
            19 => ("M_EP_TC_1", Events, Short),
            20 => ("M_PS_NA_1", States, UNTIMED),
            21 => ("M_ME_ND_1", Number(Normalized, Trailer::None), UNTIMED),
            30 => ("M_SP_TB_1", SinglePoint, Long),
            31 => ("M_DP_TB_1", DoublePoint, Long),
            32 => ("M_ST_TB_1", StepPosition, Long),
            33 => ("M_BO_TB_1", Number(Bitstring, Quality), Long),
            34 => ("M_ME_TD_1", Number(Normalized, Quality), Long),
            35 => ("M_ME_TE_1", Number(Scaled, Quality), Long),
            36 => ("M_ME_TF_1", Number(Float, Quality), Long),
            37 => ("M_IT_TB_1", Counter, Long),
            38 => ("M_EP_TD_1", Event, Long),
            39 => ("M_EP_TE_1", Events, Long),
            40 => ("M_EP_TF_1", Events, Long),
            45 => ("C_SC_NA_1", SingleCommand, UNTIMED),
            46 => ("C_DC_NA_1", DoubleCommand, UNTIMED),
            47 => ("C_RC_NA_1", StepCommand, UNTIMED),
            48 => ("C_SE_NA_1", Number(Normalized, Setpoint), UNTIMED),
            49 => ("C_SE_NB_1", Number(Scaled, Setpoint), UNTIMED),
            50 => ("C_SE_NC_1", Number(Float, Setpoint), UNTIMED),
            51 => ("C_BO_NA_1", Number(Bitstring, Trailer::None), UNTIMED),
            58 => ("C_SC_TA_1", SingleCommand, Long),
            59 => ("C_DC_TA_1", DoubleCommand, Long),
            60 => ("C_RC_TA_1", StepCommand, Long),
            61 => ("C_SE_TA_1", Number(Normalized, Setpoint), Long),
            62 => ("C_SE_TB_1", Number(Scaled, Setpoint), Long),
            63 => ("C_SE_TC_1", Number(Float, Setpoint), Long),
            64 => ("C_BO_TA_1", Number(Bitstring, Trailer::None), Long),
            70 => ("M_EI_NA_1", Qualifier, UNTIMED),
            100 => ("C_IC_NA_1", Qualifier, UNTIMED),
            101 => ("C_CI_NA_1", Qualifier, UNTIMED),
            102 => ("C_RD_NA_1", Bytes(0), UNTIMED),
            103 => ("C_CS_NA_1", Bytes(0), Long),
            104 => ("C_TS_NA_1", Word, UNTIMED),
            105 => ("C_RP_NA_1", Qualifier, UNTIMED),
            106 => ("C_CD_NA_1", Word, UNTIMED),
            107 => ("C_TS_TA_1", Word, Long),
            110 => ("P_ME_NA_1", Number(Normalized, Parameter), UNTIMED),
            111 => ("P_ME_NB_1", Number(Scaled, Parameter), UNTIMED),
            112 => ("P_ME_NC_1", Number(Float, Parameter), UNTIMED),
            113 => ("P_AC_NA_1", Qualifier, UNTIMED),
            120 => ("F_FR_NA_1", Bytes(6), UNTIMED),
            121 => ("F_SR_NA_1", Bytes(7), UNTIMED),
            122 => ("F_SC_NA_1", Bytes(4), UNTIMED),
            123 => ("F_LS_NA_1", Bytes(5), UNTIMED),
            124 => ("F_AF_NA_1", Bytes(4), UNTIMED),
            125 => ("F_SG_NA_1", Segment, UNTIMED),
            126 => ("F_DR_TA_1", Bytes(6), Long),
            127 => ("F_SC_NB_1", Bytes(16), UNTIMED),
            _ => return None,
        };
        Some(Self { mnemonic, name: name(id, element), element, tag })
    }

    /// The length of an object without its address, unless that varies.
    pub fn len(&self) -> Option<usize> {
        use Element::*;
        let element = match self.element {
            Segment => return None,
            SinglePoint | DoublePoint | SingleCommand | DoubleCommand | StepCommand | Qualifier => 1,
            StepPosition | Word => 2,
            Event => 3,
            Events => 4,
            Counter | States => 5,
            Number(self::Number::Bitstring | self::Number::Float, trailer) => {
                4 + usize::from(trailer != Trailer::None)
            }
            Number(_, trailer) => 2 + usize::from(trailer != Trailer::None),
            Bytes(len) => len.into(),
        };
        Some(element + self.tag as usize)
    }
}

fn name(id: u8, element: Element) -> &'static str {
    const SYSTEM: [&str; 8] =
        ["Interrogation", "Counter interrogation", "Read", "Clock", "Test", "Reset process", "Delay", "Test"];
    const FILES: [&str; 8] = [
        "File ready",
        "Section ready",
        "File call",
        "Last section",
        "File acknowledge",
        "File segment",
        "Directory",
        "Log query",
    ];
    match (id, element) {
        (END_OF_INITIALIZATION, _) => "End of initialization",
        (100..=107, _) => SYSTEM[usize::from(id - 100)],
        (110..=112, _) => "Parameter",
        (113, _) => "Parameter activation",
        (120..=127, _) => FILES[usize::from(id - 120)],
        (18 | 39, _) => "Protection start",
        (19 | 40, _) => "Protection output",
        (51 | 64, _) => "Bitstring command",
        (_, Element::SinglePoint) => "Single point",
        (_, Element::DoublePoint) => "Double point",
        (_, Element::StepPosition) => "Step position",
        (_, Element::Number(Number::Bitstring, _)) => "Bitstring",
        (_, Element::Number(_, Trailer::Setpoint)) => "Setpoint",
        (_, Element::Counter) => "Counter",
        (_, Element::Event) => "Protection event",
        (_, Element::States) => "Packed points",
        (_, Element::SingleCommand) => "Single command",
        (_, Element::DoubleCommand) => "Double command",
        (_, Element::StepCommand) => "Step command",
        _ => "Measurement",
    }
}

pub mod cause {
    pub const SPONTANEOUS: u8 = 3;
    pub const REQUEST: u8 = 5;
    pub const ACTIVATION: u8 = 6;
    pub const CONFIRMATION: u8 = 7;
    pub const DEACTIVATION: u8 = 8;
    pub const DEACTIVATION_CONFIRMED: u8 = 9;
    pub const TERMINATION: u8 = 10;
    pub const FIRST_INTERROGATED: u8 = 20;
    pub const LAST_INTERROGATED: u8 = 36;
    pub const FIRST_COUNTED: u8 = 37;
    pub const LAST_COUNTED: u8 = 41;
    pub const FIRST_REFUSAL: u8 = 44;
    pub const LAST_REFUSAL: u8 = 47;

    pub fn name(cause: u8) -> Option<&'static str> {
        Some(match cause {
            1 => "Cyclic",
            2 => "Background",
            SPONTANEOUS => "Spontaneous",
            4 => "Initialized",
            REQUEST => "Requested",
            ACTIVATION => "Activate",
            CONFIRMATION => "Confirmed",
            DEACTIVATION => "Deactivate",
            DEACTIVATION_CONFIRMED => "Deactivated",
            TERMINATION => "Finished",
            11 => "After a remote command",
            12 => "After a local command",
            13 => "File transfer",
            14..=16 => "Authentication",
            FIRST_INTERROGATED..=LAST_INTERROGATED => "Interrogated",
            FIRST_COUNTED..=LAST_COUNTED => "Counters interrogated",
            44 => "Unknown type",
            45 => "Unknown cause",
            46 => "Unknown common address",
            47 => "Unknown object address",
            _ => return None,
        })
    }

    /// Whether the standard, read loosely, has this cause for this type.
    pub fn suits(cause: u8, kind: u8) -> bool {
        match (kind, cause) {
            (15 | 16 | 37, _) => matches!(cause, 1..=5 | 20..=41),
            (..=44, _) => matches!(cause, 1..=3 | 5 | 11 | 12 | 20..=36),
            (super::END_OF_INITIALIZATION, _) => matches!(cause, 3 | 4),
            (_, FIRST_REFUSAL..=LAST_REFUSAL) => true,
            (super::READ, _) => matches!(cause, 5..=7),
            (103 | super::DELAY, SPONTANEOUS) | (110..=112, 20..=36) => true,
            (120.., _) => matches!(cause, 3 | 5 | 13),
            _ => matches!(cause, ACTIVATION..=TERMINATION),
        }
    }
}
