//! The names of the PROFIBUS fields.

crate::fields! {
    KIND = "profibus.kind", "Telegram";
    LENGTH = "profibus.length", "Length";
    DESTINATION = "profibus.destination", "Destination";
    SOURCE = "profibus.source", "Source";
    CONTROL = "profibus.fc", "Function code", hex 2;
    FUNCTION = "profibus.function", "Function";
    FCB = "profibus.fcb", "Frame count bit";
    FCV = "profibus.fcv", "Frame count valid";
    STATION_TYPE = "profibus.station_type", "Station type";
    DSAP = "profibus.dsap", "Destination SAP";
    SSAP = "profibus.ssap", "Source SAP";
    RETRY = "profibus.retry", "Retry";
    DATA = "profibus.data", "Data";
    FCS = "profibus.fcs", "FCS", hex 2;
    FCS_COMPUTED = "profibus.fcs_computed", "Computed FCS", hex 2;
    SERVICE = "dp.service", "Service";
    STATE = "dp.state", "Slave state";
    INPUTS = "dp.inputs", "Inputs";
    OUTPUTS = "dp.outputs", "Outputs";
    IDENT = "dp.ident", "Ident", hex 4;
    STATUS = "dp.status", "Status", hex 6;
    MASTER = "dp.master", "Owning master";
    EXTENDED = "dp.extended_diagnosis", "Extended diagnosis";
    MODE = "dp.mode", "Mode", hex 2;
    WATCHDOG = "dp.watchdog_ms", "Watchdog, ms";
    REPLY_DELAY = "dp.min_tsdr", "Least reply delay, bits";
    GROUPS = "dp.groups", "Groups", hex 2;
    USER_DATA = "dp.user_data", "User data";
    IDENTIFIERS = "dp.identifiers", "Identifiers";
    INPUT_LENGTH = "dp.input_length", "Input bytes";
    OUTPUT_LENGTH = "dp.output_length", "Output bytes";
    COMMAND = "dp.command", "Command", hex 2;
    NEW_ADDRESS = "dp.new_address", "New address";
    FINAL = "dp.no_further_change", "No further change";
    V1_FUNCTION = "dp.v1_function", "DP-V1 function", hex 2;
    SLOT = "dp.slot", "Slot";
    INDEX = "dp.index", "Index";
    V1_LENGTH = "dp.length", "Length";
    V1_ERROR = "dp.error", "Error decode and codes";
}
