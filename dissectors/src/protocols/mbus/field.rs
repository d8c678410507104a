//! The names of the M-Bus fields.

crate::fields! {
    CONTROL = "mbus.control", "Control", hex 2;
    ADDRESS = "mbus.address", "Primary address";
    CONTENT = "mbus.ci", "Content", hex 2;
    ID = "mbus.id", "Identification";
    MAKER = "mbus.manufacturer", "Manufacturer";
    VERSION = "mbus.version", "Version";
    MEDIUM = "mbus.medium", "Medium", hex 2;
    ACCESS = "mbus.access", "Access number";
    STATUS = "mbus.status", "Status", hex 2;
    SIGNATURE = "mbus.signature", "Signature", hex 4;
    ERROR = "mbus.error", "Error";
    TELEGRAM = "mbus.telegram", "Telegram of the reply";
    RECORDS = "mbus.records", "Records";
    MORE = "mbus.more", "A telegram follows";
    MAKER_DATA = "mbus.manufacturer_data", "Manufacturer's data";
    DATA = "mbus.data", "Data";
    SUM = "mbus.sum", "Checksum", hex 2;
    SUM_COMPUTED = "mbus.sum_computed", "Computed checksum", hex 2;
}
