//! The names of the MS/TP and BACnet fields.

crate::fields! {
    TYPE = "mstp.type", "Frame type";
    DESTINATION = "mstp.destination", "Destination";
    SOURCE = "mstp.source", "Source";
    LENGTH = "mstp.length", "Length";
    HEADER_CRC = "mstp.header_crc", "Header CRC", hex 2;
    HEADER_CRC_COMPUTED = "mstp.header_crc_computed", "Computed header CRC", hex 2;
    DATA = "mstp.data", "Data";
    DATA_CRC = "mstp.data_crc", "Data CRC", hex 4;
    DATA_CRC_COMPUTED = "mstp.data_crc_computed", "Computed data CRC", hex 4;
    VERSION = "bacnet.version", "NPDU version";
    CONTROL = "bacnet.control", "NPDU control", hex 2;
    DNET = "bacnet.dnet", "Destination network";
    DADR = "bacnet.dadr", "Destination address";
    SNET = "bacnet.snet", "Source network";
    SADR = "bacnet.sadr", "Source address";
    HOPS = "bacnet.hops", "Hop count";
    NETWORK_MESSAGE = "bacnet.network_message", "Network message";
    APDU_TYPE = "bacnet.apdu_type", "APDU type";
    INVOKE_ID = "bacnet.invoke_id", "Invoke id";
    SEQUENCE = "bacnet.sequence", "Segment";
    WINDOW = "bacnet.window", "Window size";
    SERVICE = "bacnet.service", "Service";
    OBJECT_TYPE = "bacnet.object_type", "Object type";
    INSTANCE = "bacnet.instance", "Instance";
    PROPERTY = "bacnet.property", "Property";
    INDEX = "bacnet.index", "Array index";
    VALUE = "bacnet.value", "Value";
    PRIORITY = "bacnet.priority", "Priority";
    LOW_LIMIT = "bacnet.low_limit", "Lowest instance";
    HIGH_LIMIT = "bacnet.high_limit", "Highest instance";
    MAX_APDU = "bacnet.max_apdu", "Longest APDU";
    SEGMENTATION = "bacnet.segmentation", "Segmentation";
    VENDOR = "bacnet.vendor", "Vendor id";
    ERROR_CLASS = "bacnet.error_class", "Error class";
    ERROR_CODE = "bacnet.error_code", "Error code";
    REASON = "bacnet.reason", "Reason";
}
