//! What the numbers of MS/TP and BACnet mean.

use std::borrow::Cow;

const FRAME_TYPES: &[&str] = &[
    "Token",
    "Poll for master",
    "Reply to poll for master",
    "Test request",
    "Test response",
    "Data expecting a reply",
    "Data",
    "Reply postponed",
];
const APDU_TYPES: &[&str] = &[
    "confirmed request",
    "unconfirmed request",
    "simple acknowledge",
    "complex acknowledge",
    "segment acknowledge",
    "error",
    "reject",
    "abort",
];
const NETWORK_MESSAGES: &[&str] = &[
    "Who-Is-Router-To-Network",
    "I-Am-Router-To-Network",
    "I-Could-Be-Router-To-Network",
    "Reject-Message-To-Network",
    "Router-Busy-To-Network",
    "Router-Available-To-Network",
    "Initialize-Routing-Table",
    "Initialize-Routing-Table-Ack",
    "Establish-Connection-To-Network",
    "Disconnect-Connection-To-Network",
];
const CONFIRMED: &[&str] = &[
    "AcknowledgeAlarm",
    "ConfirmedCOVNotification",
    "ConfirmedEventNotification",
    "GetAlarmSummary",
    "GetEnrollmentSummary",
    "SubscribeCOV",
    "AtomicReadFile",
    "AtomicWriteFile",
    "AddListElement",
    "RemoveListElement",
    "CreateObject",
    "DeleteObject",
    "ReadProperty",
    "ReadPropertyConditional",
    "ReadPropertyMultiple",
    "WriteProperty",
    "WritePropertyMultiple",
    "DeviceCommunicationControl",
    "ConfirmedPrivateTransfer",
    "ConfirmedTextMessage",
    "ReinitializeDevice",
    "VT-Open",
    "VT-Close",
    "VT-Data",
    "Authenticate",
    "RequestKey",
    "ReadRange",
    "LifeSafetyOperation",
    "SubscribeCOVProperty",
    "GetEventInformation",
    "SubscribeCOVPropertyMultiple",
    "ConfirmedCOVNotificationMultiple",
    "ConfirmedAuditNotification",
    "AuditLogQuery",
];
const UNCONFIRMED: &[&str] = &[
    "I-Am",
    "I-Have",
    "UnconfirmedCOVNotification",
    "UnconfirmedEventNotification",
    "UnconfirmedPrivateTransfer",
    "UnconfirmedTextMessage",
    "TimeSynchronization",
    "Who-Has",
    "Who-Is",
    "UTCTimeSynchronization",
    "WriteGroup",
    "UnconfirmedCOVNotificationMultiple",
    "UnconfirmedAuditNotification",
    "Who-Am-I",
    "You-Are",
];
const REJECTS: &[&str] = &[
    "other",
    "buffer-overflow",
    "inconsistent-parameters",
    "invalid-parameter-data-type",
    "invalid-tag",
    "missing-required-parameter",
    "parameter-out-of-range",
    "too-many-arguments",
    "undefined-enumeration",
    "unrecognized-service",
];
const ABORTS: &[&str] = &[
    "other",
    "buffer-overflow",
    "invalid-apdu-in-this-state",
    "preempted-by-higher-priority-task",
    "segmentation-not-supported",
    "security-error",
    "insufficient-security",
    "window-size-out-of-range",
    "application-exceeded-reply-time",
    "out-of-resources",
    "tsm-timeout",
    "apdu-too-long",
];
const ERROR_CLASSES: &[&str] =
    &["device", "object", "property", "resources", "security", "services", "vt", "communication"];
const OBJECT_TYPES: &[&str] = &[
    "analog-input",
    "analog-output",
    "analog-value",
    "binary-input",
    "binary-output",
    "binary-value",
    "calendar",
    "command",
    "device",
    "event-enrollment",
    "file",
    "group",
    "loop",
    "multi-state-input",
    "multi-state-output",
    "notification-class",
    "program",
    "schedule",
    "averaging",
    "multi-state-value",
    "trend-log",
    "life-safety-point",
    "life-safety-zone",
    "accumulator",
    "pulse-converter",
    "event-log",
    "global-group",
    "trend-log-multiple",
    "load-control",
    "structured-view",
    "access-door",
];
const PROPERTIES: &[(u32, &str)] = &[
    (4, "active-text"),
    (8, "all"),
    (10, "apdu-segment-timeout"),
    (11, "apdu-timeout"),
    (12, "application-software-version"),
    (17, "notification-class"),
    (22, "cov-increment"),
    (24, "daylight-savings-status"),
    (25, "deadband"),
    (28, "description"),
    (30, "device-address-binding"),
    (31, "device-type"),
    (36, "event-state"),
    (44, "firmware-revision"),
    (45, "high-limit"),
    (46, "inactive-text"),
    (56, "local-date"),
    (57, "local-time"),
    (58, "location"),
    (59, "low-limit"),
    (62, "max-apdu-length-accepted"),
    (63, "max-info-frames"),
    (64, "max-master"),
    (65, "max-pres-value"),
    (69, "min-pres-value"),
    (70, "model-name"),
    (73, "number-of-apdu-retries"),
    (74, "number-of-states"),
    (75, "object-identifier"),
    (76, "object-list"),
    (77, "object-name"),
    (79, "object-type"),
    (81, "out-of-service"),
    (84, "polarity"),
    (85, "present-value"),
    (87, "priority-array"),
    (96, "protocol-object-types-supported"),
    (97, "protocol-services-supported"),
    (98, "protocol-version"),
    (103, "reliability"),
    (104, "relinquish-default"),
    (106, "resolution"),
    (107, "segmentation-supported"),
    (108, "setpoint"),
    (110, "state-text"),
    (111, "status-flags"),
    (112, "system-status"),
    (117, "units"),
    (118, "update-interval"),
    (119, "utc-offset"),
    (120, "vendor-identifier"),
    (121, "vendor-name"),
    (139, "protocol-revision"),
    (155, "database-revision"),
    (167, "max-segments-accepted"),
    (371, "property-list"),
    (372, "serial-number"),
];
const ERROR_CODES: &[(u32, &str)] = &[
    (0, "other"),
    (2, "configuration-in-progress"),
    (3, "device-busy"),
    (7, "inconsistent-parameters"),
    (9, "invalid-data-type"),
    (16, "missing-required-parameter"),
    (20, "no-space-to-write-property"),
    (25, "operational-problem"),
    (26, "password-failure"),
    (27, "read-access-denied"),
    (29, "service-request-denied"),
    (30, "timeout"),
    (31, "unknown-object"),
    (32, "unknown-property"),
    (36, "unsupported-object-type"),
    (37, "value-out-of-range"),
    (40, "write-access-denied"),
    (41, "character-set-not-supported"),
    (42, "invalid-array-index"),
    (43, "cov-subscription-failed"),
    (44, "not-cov-property"),
    (45, "optional-functionality-not-supported"),
    (47, "datatype-not-supported"),
    (48, "duplicate-name"),
    (50, "property-is-not-an-array"),
];

fn listed(names: &[&'static str], code: u8, otherwise: &'static str) -> &'static str {
    names.get(usize::from(code)).copied().unwrap_or(otherwise)
}

fn or_number(name: Option<&&'static str>, kind: &str, code: u32) -> Cow<'static, str> {
    name.map_or_else(|| format!("{kind}-{code}").into(), |&name| name.into())
}

fn find<'a>(names: &'a [(u32, &'static str)], code: u32) -> Option<&'a &'static str> {
    names.iter().find(|(known, _)| *known == code).map(|(_, name)| name)
}

pub fn frame_type(code: u8) -> &'static str {
    match code {
        32 => "Extended data expecting a reply",
        33 => "Extended data",
        34 => "IPv6",
        128.. => "Vendor frame",
        _ => listed(FRAME_TYPES, code, "Reserved frame type"),
    }
}

pub fn network_message(code: u8) -> &'static str {
    match code {
        0x12 => "What-Is-Network-Number",
        0x13 => "Network-Number-Is",
        _ => listed(NETWORK_MESSAGES, code, "Network message"),
    }
}

pub fn apdu_type(code: u8) -> &'static str {
    listed(APDU_TYPES, code, "reserved")
}

pub fn confirmed_service(code: u8) -> &'static str {
    listed(CONFIRMED, code, "Unknown service")
}

pub fn unconfirmed_service(code: u8) -> &'static str {
    listed(UNCONFIRMED, code, "Unknown service")
}

pub fn reject(code: u8) -> &'static str {
    listed(REJECTS, code, "unknown reason")
}

pub fn abort(code: u8) -> &'static str {
    listed(ABORTS, code, "unknown reason")
}

pub fn object_type(code: u32) -> Cow<'static, str> {
    or_number(OBJECT_TYPES.get(code as usize), "object-type", code)
}

pub fn error_class(code: u32) -> Cow<'static, str> {
    or_number(ERROR_CLASSES.get(code as usize), "class", code)
}

pub fn property(code: u32) -> Cow<'static, str> {
    or_number(find(PROPERTIES, code), "property", code)
}

pub fn error_code(code: u32) -> Cow<'static, str> {
    or_number(find(ERROR_CODES, code), "code", code)
}
