//! The names of the Modbus fields.

crate::fields! {
    TRANSACTION = "modbus.transaction", "Transaction";
    LENGTH = "modbus.length", "Length";
    UNIT = "modbus.unit", "Unit";
    FUNCTION = "modbus.function", "Function";
    EXCEPTION = "modbus.exception", "Exception";
    ADDRESS = "modbus.address", "Address";
    REFERENCE = "modbus.reference", "Reference";
    COUNT = "modbus.count", "Count";
    WRITE_ADDRESS = "modbus.write_address", "Write address";
    WRITE_COUNT = "modbus.write_count", "Write count";
    BYTE_COUNT = "modbus.byte_count", "Byte count";
    REGISTERS = "modbus.registers", "Registers";
    BITS = "modbus.bits", "Bits";
    AND_MASK = "modbus.and_mask", "AND mask", hex 4;
    OR_MASK = "modbus.or_mask", "OR mask", hex 4;
    SUBFUNCTION = "modbus.subfunction", "Sub-function";
    DIAGNOSTIC = "modbus.diagnostic", "Diagnostic value";
    STATUS = "modbus.status", "Status", hex 2;
    EVENT_COUNT = "modbus.event_count", "Event count";
    MESSAGE_COUNT = "modbus.message_count", "Message count";
    SERVER_ID = "modbus.server_id", "Server id";
    RUNNING = "modbus.running", "Running";
    TEXT = "modbus.text", "Text";
    FILE = "modbus.file", "File";
    RECORD = "modbus.record", "Record";
    MEI = "modbus.mei", "Interface";
    ID_CODE = "modbus.id_code", "Identification level";
    OBJECT = "modbus.object", "Object";
    CONFORMITY = "modbus.conformity", "Conformity", hex 2;
    MORE = "modbus.more", "More follows";
    OBJECT_COUNT = "modbus.object_count", "Objects";
    VENDOR = "modbus.vendor", "Vendor";
    PRODUCT = "modbus.product", "Product code";
    REVISION = "modbus.revision", "Revision";
    DATA = "modbus.data", "Data";
    CRC = "modbus.crc", "CRC", hex 4;
    CRC_COMPUTED = "modbus.crc_computed", "Computed CRC", hex 4;
    LRC = "modbus.lrc", "LRC", hex 2;
    LRC_COMPUTED = "modbus.lrc_computed", "Computed LRC", hex 2;
}
