//! What Wireshark is told of the interfaces and their settings, in the sentences of extcap(4).

use bustap_dissectors::Registry;

use crate::printable::printable;
use crate::source::port::{self, Listed};

/// The interface whose source is one of its settings.
const ANY_SOURCE: &str = "bustap";

/// The choice that passes nothing on. A default of its own would change the settings of an RFC 2217 server.
pub const NOT_SET: &str = "default";

pub const LINK_TYPE: &str = "dlt {number=252}{name=WIRESHARK_UPPER_PDU}{display=Frames found by bustap}\n";

/// Wireshark makes the names of preferences from this, so it has no slashes.
fn interface_of(port: &Listed) -> String {
    format!("{ANY_SOURCE}-{}", plain(port.name.rsplit(['/', '\\']).next().unwrap_or_default()))
}

/// The source behind an interface. A name that bustap did not give is taken for the source itself.
pub fn source_of(interface: &str) -> Option<String> {
    let listed = port::list().into_iter().find(|port| interface_of(port) == interface).map(|port| port.name);
    listed.or((interface != ANY_SOURCE).then(|| interface.trim_start_matches("bustap-").into()))
}

/// A text that cannot end its field or line.
fn plain(text: &str) -> String {
    printable(text).replace(['{', '}'], "")
}

pub fn interfaces() -> String {
    let mut text = format!("extcap {{version={}}}{{display=bustap}}\n", env!("CARGO_PKG_VERSION"));
    for port in port::list() {
        let title = plain(&format!("{} ({})", port.name, port.description));
        text += &format!("interface {{value={}}}{{display=bustap: {title}}}\n", interface_of(&port));
    }
    text +=
        &format!("interface {{value={ANY_SOURCE}}}{{display=bustap: any serial port or device server}}\n");
    text
}

struct Setting<'a> {
    option: &'a str,
    title: &'a str,
    /// The type and whatever else Wireshark needs.
    kind: &'a str,
    help: &'a str,
    /// The first is the default.
    choices: Vec<(&'a str, &'a str)>,
}

pub fn settings(interface: &str, protocols: &Registry) -> String {
    let setting = |option, title, kind, help| Setting { option, title, kind, help, choices: Vec::new() };
    let formats = "8N1 8E1 8O1 8N2 8E2 8O2 7E1 7O1 7N2 7E2 7O2".split(' ').map(|format| (format, format));
    let protocols = protocols.iter().map(|protocol| (protocol.info().id, protocol.info().title));
    let file = "{type=fileselect}{mustexist=true}";
    let settings = [
        setting("source", "Source", "{type=string}", "A serial port, tcp://HOST:PORT or rfc2217://HOST:PORT"),
        setting(
            "baud",
            "Baud rate",
            "{type=string}{placeholder=9600, or as the server is set}",
            "Bits a second, or auto to find them",
        ),
        Setting {
            choices: [(NOT_SET, "8N1, or as the server is set")].into_iter().chain(formats).collect(),
            ..setting("line", "Format", "{type=selector}", "Data bits, parity, stop bits")
        },
        Setting {
            choices: [("auto", "Detect")].into_iter().chain(protocols).collect(),
            ..setting("protocol", "Protocol", "{type=selector}", "What is on the bus")
        },
        setting("device", "Devices", "{type=string}", "[STATION=]NAME-OR-FILE, with commas between several"),
        setting("dissector", "Plug-in", file, "A protocol of your own"),
        setting(
            "rts-high",
            "Keep RTS high",
            "{type=boolflag}",
            "For an adapter that transmits while RTS is low",
        ),
    ];
    let shown = settings.iter().filter(|setting| setting.option != "source" || interface == ANY_SOURCE);
    let mut text = String::new();
    for (number, Setting { option, title, kind, help, choices }) in shown.enumerate() {
        text += &format!(
            "arg {{number={number}}}{{call=--{option}}}{{display={title}}}{kind}{{tooltip={help}}}\n"
        );
        for (index, (value, title)) in choices.iter().enumerate() {
            text += &format!(
                "value {{arg={number}}}{{value={value}}}{{display={title}}}{{default={}}}\n",
                index == 0
            );
        }
    }
    text
}
