//! The names of the DNP3 fields. Those of blocks and points are lists, in the order of the message.

crate::fields! {
    LENGTH = "dnp3.length", "Length";
    CONTROL = "dnp3.control", "Link control", hex 2;
    LINK_FUNCTION = "dnp3.link_function", "Link function";
    DESTINATION = "dnp3.destination", "Destination";
    SOURCE = "dnp3.source", "Source";
    HEADER_CRC = "dnp3.header_crc", "Header CRC", hex 4;
    HEADER_CRC_COMPUTED = "dnp3.header_crc_computed", "Computed header CRC", hex 4;
    BLOCK_CRC = "dnp3.block_crc", "CRC of the damaged block", hex 4;
    BLOCK_CRC_COMPUTED = "dnp3.block_crc_computed", "Computed CRC of that block", hex 4;
    TRANSPORT_SEQUENCE = "dnp3.transport_sequence", "Transport sequence";
    FIRST = "dnp3.first", "First frame of its message";
    LAST = "dnp3.last", "Last frame of its message";
    APPLICATION_CONTROL = "dnp3.application_control", "Application control", hex 2;
    SEQUENCE = "dnp3.sequence", "Application sequence";
    UNSOLICITED = "dnp3.unsolicited", "Unsolicited";
    FUNCTION = "dnp3.function", "Function";
    IIN = "dnp3.iin", "Internal indications", hex 4;
    GROUP = "dnp3.group", "Groups";
    VARIATION = "dnp3.variation", "Variations";
    QUALIFIER = "dnp3.qualifier", "Qualifiers";
    INDEX = "dnp3.index", "Indexes";
    FLAGS = "dnp3.flags", "Flags";
    STATUS = "dnp3.status", "Command status";
    TIME = "dnp3.time", "Times";
    DATA = "dnp3.data", "Data not decoded";
}
