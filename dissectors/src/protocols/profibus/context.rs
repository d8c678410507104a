//! What the conversation knows about a telegram, and keeps with it.

use super::service::Service;
use crate::Memo;

/// How far a slave has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    WaitsForParameters = 1,
    WaitsForConfiguration,
    Configured,
    DataExchange,
}

impl State {
    const ALL: [Self; 4] =
        [Self::WaitsForParameters, Self::WaitsForConfiguration, Self::Configured, Self::DataExchange];

    pub fn name(self) -> &'static str {
        match self {
            Self::WaitsForParameters => "wait-prm",
            Self::WaitsForConfiguration => "wait-cfg",
            Self::Configured => "configured",
            Self::DataExchange => "data-exchange",
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Context {
    /// The service of the request, which a short reply does not name.
    pub service: Option<Service>,
    pub state: Option<State>,
    /// With this telegram the slave has finished its start-up.
    pub has_started: bool,
    /// With this telegram the slave has dropped out of data exchange.
    pub has_dropped_out: bool,
    pub token_dropped_by: Option<u8>,
}

impl Context {
    pub fn to_memo(self) -> Memo {
        let mut memo = Memo::default();
        memo[..5].copy_from_slice(&[
            self.service.map_or(0, |service| service as u8),
            self.state.map_or(0, |state| state as u8),
            self.has_started.into(),
            self.has_dropped_out.into(),
            self.token_dropped_by.map_or(0, |master| master + 1),
        ]);
        memo
    }

    pub fn from_memo(memo: &Memo) -> Self {
        Self {
            service: Service::ALL.into_iter().find(|&service| service as u8 == memo[0]),
            state: State::ALL.into_iter().find(|&state| state as u8 == memo[1]),
            has_started: memo[2] != 0,
            has_dropped_out: memo[3] != 0,
            token_dropped_by: memo[4].checked_sub(1),
        }
    }
}
