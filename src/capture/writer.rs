//! Encodes records as pcapng blocks that stock Wireshark decodes.

use std::io::Write;
use std::net::IpAddr;
use std::time::Duration;

use anyhow::Result;
use bustap_dissectors::{Export, Medium, Note, Role, Status};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::{DataLink, Endianness};

use super::format::{self, Description, Provenance, push_tag};
use crate::record::Record;
use crate::stream::{Channel, FramingOptions, Mark};

/// Wireshark's tags.
mod tag {
    pub const END: u16 = 0;
    pub const DISSECTOR: u16 = 12;
    pub const TABLE: u16 = 14;
    pub const IPV4: [u16; 2] = [20, 21];
    pub const IPV6: [u16; 2] = [22, 23];
    pub const PORT_TYPE: u16 = 24;
    pub const PORTS: [u16; 2] = [25, 26];
    pub const TABLE_KEY: u16 = 32;
    pub const PROTOCOL_COLUMN: u16 = 33;
}

/// The client port that is made up for a serial master.
const SERIAL_MASTER_PORT: u16 = 49_152;
const LONGEST_COMMENT: usize = 60_000;

pub struct CaptureWriter<W: Write> {
    blocks: PcapNgWriter<W>,
    framing: FramingOptions,
    /// One channel for each interface. All connections share one.
    interfaces: Vec<Channel>,
    /// So many of them were written with another framing.
    outdated: usize,
    packet: Vec<u8>,
    prefix: Vec<u8>,
    scratch: Vec<u8>,
    comment: String,
    notes: Vec<Note>,
}

impl<W: Write> CaptureWriter<W> {
    /// Begins a capture of records that were framed with `framing`.
    pub fn new(out: W, framing: &FramingOptions) -> Result<Self> {
        let application =
            SectionHeaderOption::UserApplication(concat!("bustap ", env!("CARGO_PKG_VERSION")).into());
        let section = SectionHeaderBlock {
            endianness: Endianness::Little,
            options: vec![application],
            ..SectionHeaderBlock::default()
        };
        let mut blocks = PcapNgWriter::with_section_header(out, section)?;
        // Wireshark takes a file without an interface for a damaged one, so even an empty capture has one.
        blocks.write_pcapng_block(InterfaceDescriptionBlock::new(DataLink::from(format::LINK_TYPE), 0))?;
        let (interfaces, packet, prefix, scratch, comment, notes) = Default::default();
        Ok(Self {
            blocks,
            framing: framing.clone(),
            outdated: 0,
            interfaces,
            packet,
            prefix,
            scratch,
            comment,
            notes,
        })
    }

    /// Changes what is said of the records from now on.
    pub fn set_framing(&mut self, framing: &FramingOptions) {
        if self.framing != *framing {
            (self.framing, self.outdated) = (framing.clone(), self.interfaces.len());
        }
    }

    pub fn get_mut(&mut self) -> &mut W {
        self.blocks.get_mut()
    }

    pub fn into_inner(self) -> W {
        self.blocks.into_inner()
    }

    pub fn write(&mut self, record: &Record) -> Result<()> {
        let interface_id = self.interface_for(record.channel)?;
        let timestamp =
            record.times.map_or(Duration::ZERO, |times| times.start.min(Duration::from_nanos(u64::MAX)));
        self.encode(record, timestamp);
        self.describe(record);
        let user_comments = record.marks.iter().filter_map(|(_, mark)| match mark {
            Mark::Comment(text) => Some(text),
            _ => None,
        });
        let comments = [&self.comment].into_iter().chain(user_comments);
        let clipped = comments
            .map(|text| CommonOption::Comment(text[..text.floor_char_boundary(LONGEST_COMMENT)].into()));
        let flags = Some(flags(record)).filter(|&flags| flags != 0).map(EnhancedPacketOption::Flags);
        self.blocks.write_pcapng_block(EnhancedPacketBlock {
            interface_id,
            timestamp,
            original_len: self.packet.len() as u32,
            data: self.packet.as_slice().into(),
            options: clipped.map(EnhancedPacketOption::Common).chain(flags).collect(),
        })?;
        Ok(())
    }

    /// The interface of a channel, which is written if it is new.
    pub fn interface_for(&mut self, channel: &Channel) -> Result<u32> {
        let serves = |known: &Channel| {
            (known.line(), known.clock, known.delivery) == (channel.line(), channel.clock, channel.delivery)
                && (known.line().is_none()
                    || (&known.name, known.vantage) == (&channel.name, channel.vantage))
        };
        if let Some(index) = self.interfaces.iter().rposition(serves).filter(|&index| index >= self.outdated)
        {
            return Ok(index as u32 + 1);
        }
        let name = if channel.line().is_some() { channel.name.clone() } else { "network".into() };
        let description = Description {
            version: format::VERSION,
            name: name.clone(),
            line: channel.line().unwrap_or_default(),
            clock: channel.clock,
            delivery: channel.delivery,
            vantage: channel.vantage,
            framing: self.framing.clone(),
        };
        let mut interface = InterfaceDescriptionBlock::new(DataLink::from(format::LINK_TYPE), 0);
        interface.options = vec![
            InterfaceDescriptionOption::IfName(name.into()),
            InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
            InterfaceDescriptionOption::Common(CommonOption::Comment(
                serde_json::to_string(&description)?.into(),
            )),
        ];
        interface.options.extend(
            channel.line().map(|line| InterfaceDescriptionOption::IfDescription(line.to_string().into())),
        );
        self.blocks.write_pcapng_block(interface)?;
        self.interfaces.push(channel.clone());
        Ok(self.interfaces.len() as u32)
    }

    /// The tags, what Wireshark's dissector needs first, and the bytes of the wire.
    fn encode(&mut self, record: &Record, timestamp: Duration) {
        self.prefix.clear();
        let exchange = record.reply_to.unwrap_or(record.number) as u16;
        let export =
            record.protocol.and_then(|protocol| protocol.export(&record.frame, exchange, &mut self.prefix));
        let packet = &mut self.packet;
        packet.clear();
        match export {
            Some(Export { dissector: "", port: Some(port), .. }) => {
                push_tag(packet, tag::TABLE, b"tcp.port");
                push_tag(packet, tag::TABLE_KEY, &u32::from(port).to_be_bytes());
            }
            Some(export) => push_tag(packet, tag::DISSECTOR, export.dissector.as_bytes()),
            None => {
                push_tag(packet, tag::DISSECTOR, b"data");
                push_tag(packet, tag::PROTOCOL_COLUMN, record.protocol_id().unwrap_or("noise").as_bytes());
            }
        }
        push_addresses(packet, record, export);
        Provenance::encode(record, timestamp, &mut self.scratch, packet);
        push_tag(packet, tag::END, &[]);
        packet.extend_from_slice(&self.prefix);
        packet.extend_from_slice(record.frame.bytes);
    }

    fn describe(&mut self, record: &Record) {
        let comment = &mut self.comment;
        comment.clear();
        if record.is_damaged() {
            comment.extend(["[", record.frame.status.name(), "] "]);
        }
        if let Some(station) = record.station {
            comment.push_str(if record.frame.role == Role::Response { "from " } else { "to " });
            station.push_to(comment);
            comment.push_str(": ");
        }
        record.summary(comment);
        self.notes.clear();
        record.notes(&mut self.notes);
        for note in self.notes.iter().filter(|note| note.code != "comment") {
            if !comment.contains(&note.text) {
                comment.extend(["; ", &note.text]);
            }
        }
    }
}

fn push_addresses(packet: &mut Vec<u8>, record: &Record, export: Option<Export>) {
    let endpoints = record.channel.endpoints();
    if let Some(endpoints) = endpoints {
        for (end, address) in [endpoints.from, endpoints.to].into_iter().enumerate() {
            match address.ip() {
                IpAddr::V4(ip) => push_tag(packet, tag::IPV4[end], &ip.octets()),
                IpAddr::V6(ip) => push_tag(packet, tag::IPV6[end], &ip.octets()),
            }
        }
        push_tag(
            packet,
            tag::PORT_TYPE,
            &if endpoints.medium == Medium::Udp { 3u32 } else { 2 }.to_be_bytes(),
        );
    }
    let mut ports = endpoints.map(|endpoints| [endpoints.from.port(), endpoints.to.port()]);
    // Wireshark tells requests from responses by this port alone. The real one is in the provenance.
    if let Some(server_port) = export.and_then(|export| export.port) {
        let sender = endpoints.and_then(|ends| ends.sender).filter(|_| record.frame.role == Role::Other);
        let is_to_server = sender.unwrap_or(record.frame.role) != Role::Response;
        let (ports, server) = (ports.get_or_insert([SERIAL_MASTER_PORT; 2]), usize::from(is_to_server));
        ports[server] = server_port;
    }
    for (tag, port) in tag::PORTS.into_iter().zip(ports.into_iter().flatten()) {
        push_tag(packet, tag, &u32::from(port).to_be_bytes());
    }
}

/// The link-layer error bits of pcapng.
fn flags(record: &Record) -> u32 {
    const CRC_ERROR: u32 = 1 << 24;
    const TOO_SHORT: u32 = 1 << 26;
    const SYMBOL_ERROR: u32 = 1 << 31;
    let status = match record.frame.status {
        Status::BadCheck => CRC_ERROR,
        Status::Truncated => TOO_SHORT,
        _ => 0,
    };
    status | if record.line_errors().next().is_some() { SYMBOL_ERROR } else { 0 }
}
