//! The services of DP, and the SAPs that select them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    DataExchange = 1,
    SetSlaveAdd,
    RdInp,
    RdOutp,
    GlobalControl,
    GetCfg,
    SlaveDiag,
    SetPrm,
    ChkCfg,
    SetExtPrm,
    MasterToMaster,
    Acyclic,
}

impl Service {
    pub const ALL: [Self; 12] = {
        use Service::*;
        [
            DataExchange,
            SetSlaveAdd,
            RdInp,
            RdOutp,
            GlobalControl,
            GetCfg,
            SlaveDiag,
            SetPrm,
            ChkCfg,
            SetExtPrm,
            MasterToMaster,
            Acyclic,
        ]
    };

    pub fn of(slave_sap: u8, master_sap: Option<u8>) -> Option<Self> {
        Some(match (slave_sap, master_sap) {
            // A class 2 master is given a SAP for each connection.
            (49..=51, _) | (..=48, Some(50)) => Self::Acyclic,
            (53, _) => Self::SetExtPrm,
            (54, _) => Self::MasterToMaster,
            (55, _) => Self::SetSlaveAdd,
            (56, _) => Self::RdInp,
            (57, _) => Self::RdOutp,
            (58, _) => Self::GlobalControl,
            (59, _) => Self::GetCfg,
            (60, _) => Self::SlaveDiag,
            (61, _) => Self::SetPrm,
            (62, _) => Self::ChkCfg,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::DataExchange => "Data_Exchange",
            Self::SetSlaveAdd => "Set_Slave_Add",
            Self::RdInp => "Rd_Inp",
            Self::RdOutp => "Rd_Outp",
            Self::GlobalControl => "Global_Control",
            Self::GetCfg => "Get_Cfg",
            Self::SlaveDiag => "Slave_Diag",
            Self::SetPrm => "Set_Prm",
            Self::ChkCfg => "Chk_Cfg",
            Self::SetExtPrm => "Set_Ext_Prm",
            Self::MasterToMaster => "Master to master",
            Self::Acyclic => "DP-V1",
        }
    }
}
