//! What the fuzz targets run. Only cargo-fuzz builds this.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::Result;
use bustap_dissectors::device::{Devices, Profile, Selector, Sighting};
use bustap_dissectors::import::{self, BUILT_IN, BuiltIn, CATALOGUE, File, Overrides};
use bustap_dissectors::infer::{Rule, Sample};
use bustap_dissectors::plugin::Plugin;
use bustap_dissectors::{Detail, Frame, Registry, Role, Stamp, Status, Tree, Window};

use crate::capture::CaptureWriter;
use crate::doctor::Doctor;
use crate::filter::{Filter, Vocabulary, complete};
use crate::framing::Choice;
use crate::output::{Format, Listing};
use crate::pipeline::{Consumer, Pipeline};
use crate::record::Record;
use crate::source::{Context, SourceOptions, log, logic, network, pcap};
use crate::stream::{Channel, Clock, Event, FramingOptions, Line, Read, Sink, Wire};

/// Does with each record all that the commands can do.
struct Everything {
    listings: [Box<dyn Listing>; 3],
    doctor: Doctor,
    writer: CaptureWriter<std::io::Sink>,
    filter: Option<Filter>,
    bytes: usize,
}

impl Consumer for Everything {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.listings.iter_mut().for_each(|listing| listing.record(record, &mut String::new()));
        self.doctor.observe(record);
        self.filter.as_mut().map(|filter| filter.matches(record));
        self.bytes += record.frame.bytes.len();
        self.writer.write(record)
    }
}

/// Runs a source through the pipeline, and checks that no byte is lost or made up.
fn run(
    choice: Choice,
    devices: Devices,
    filter: Option<Filter>,
    source: impl FnOnce(&mut Sink) -> Result<()>,
) {
    let framing = FramingOptions::default();
    let mut everything = Everything {
        listings: [Format::Text, Format::Json, Format::Values].map(|format| format.listing(true)),
        doctor: Doctor::new(&framing),
        writer: CaptureWriter::new(std::io::sink(), &framing).unwrap(),
        filter,
        bytes: 0,
    };
    let (mut pipeline, mut bytes) = (Pipeline::new(choice, devices), 0);
    let _ = source(&mut |event| {
        bytes += if let Event::Read(read) = &event { read.bytes.len() } else { 0 };
        pipeline.feed(event, &mut everything).unwrap();
        Ok(())
    });
    pipeline.finish(&mut everything).unwrap();
    assert_eq!(everything.bytes + pipeline.skipped_bytes() as usize, bytes);
    // The search for wrong line settings is too slow to run on every input.
    if bytes % 64 == 0 {
        everything.doctor.findings();
    }
}

fn detecting() -> Choice {
    Choice::new(&Registry::default(), &FramingOptions::default()).unwrap()
}

fn with_profile(profile: &'static Profile) -> Devices {
    let mut devices = Devices::new(Registry::default(), &CATALOGUE);
    devices.assign("fuzz", vec![(Selector::default(), profile)]);
    devices
}

fn built_in_device(number: u8) -> Devices {
    static PROFILES: LazyLock<Vec<Profile>> =
        LazyLock::new(|| BUILT_IN.iter().map(BuiltIn::profile).collect());
    PROFILES.get(usize::from(number) % 8).map_or_else(Devices::default, with_profile)
}

fn context(options: &SourceOptions) -> Context<'_> {
    Context { name: "fuzz", line: Line::default(), options, may_pause: false }
}

fn read_samples(sink: &mut Sink) -> Result<()> {
    let samples: [&[u8]; 3] = [
        include_bytes!("../captures/modbus-rtu.log"),
        include_bytes!("../captures/wegtp.log"),
        include_bytes!("../captures/profibus.log"),
    ];
    samples.into_iter().try_for_each(|sample| {
        log::read(&mut &sample[..sample.len().min(1200)], &context(&SourceOptions::default()), sink)
    })
}

/// The first byte picks the options. Each read then has a byte for its length, and one for its wire and delay.
pub fn framers(data: &[u8]) {
    static CHOICES: LazyLock<Vec<Choice>> = LazyLock::new(|| {
        let mut choices = vec![detecting(); 8];
        for protocol in Registry::default().iter() {
            for (checksum, dle) in [(None, false), (Some("xor:hex"), false), (Some("crc16-arc"), true)] {
                let id = protocol.info().id;
                let (length, dle) = ((id == "fixed").then_some(5), dle && id == "stx-etx");
                let options = FramingOptions {
                    protocol: Some(id.into()),
                    checksum: checksum.map(Into::into),
                    dle,
                    length,
                    ..Default::default()
                };
                choices.extend(Choice::new(&Registry::default(), &options));
            }
        }
        choices
    });
    let Some((&options, mut rest)) = data.split_first() else { return };
    let bus =
        Channel::serial("fuzz", Line { baud: (options > 63).then_some(9600), format: None }, Clock::Relative);
    let wires = [Wire::Shared, Wire::Shared, Wire::First, Wire::Second]
        .map(|wire| Arc::new(Channel { wire, ..bus.clone() }));
    run(CHOICES[usize::from(options) % CHOICES.len()].clone(), built_in_device(options / 32), None, |sink| {
        let mut now = Duration::ZERO;
        while let [len, how, after @ ..] = rest {
            let bytes;
            (bytes, rest) = after.split_at(after.len().min((*len).into()));
            now += Duration::from_millis(u64::from(how / 4).pow(2) / 2);
            sink(Event::Read(Read::new(&wires[usize::from(how % 4)], Some(now), bytes)))?;
        }
        Ok(())
    });
}

/// Hands frames straight to a protocol and a device, so that no checksum stands in the fuzzer's way.
pub fn dissectors(data: &[u8]) {
    let &[protocol, device, ref frames @ ..] = data else { return };
    let protocols: Vec<_> = Registry::default().iter().collect();
    let protocol = protocols[usize::from(protocol) % protocols.len()];
    let (mut conversation, mut devices, mut rest) =
        (protocol.conversation(), built_in_device(device), frames);
    let mut stamp = Stamp::default();
    while let [len, how, after @ ..] = rest
        && !after.is_empty()
    {
        let bytes;
        (bytes, rest) = after.split_at(after.len().min(usize::from(*len) + 1));
        let status = Status::ALL.get(usize::from(how % 8)).copied().unwrap_or(Status::Ok);
        let frame =
            Frame::new(bytes, status, [Role::Request, Role::Response, Role::Other][usize::from(how / 8 % 3)]);
        stamp = Stamp { number: stamp.number + 1, end: Some(Duration::from_millis(300 * stamp.number)) };
        let place = conversation.track(&frame, &Window::new(bytes), stamp);
        let mut frame = frame.placed(&place);
        frame.earlier = conversation.earlier();
        protocol.summary(&frame, &mut String::new());
        protocol.fields(&frame, &mut Tree::new(Detail::Full));
        protocol.notes(&frame, &mut Vec::new());
        protocol.readings(&frame, &mut Vec::new());
        protocol.data(&frame, &mut |data| data.raw_readings(&mut Vec::new()));
        protocol.export(&frame, 0, &mut Vec::new());
        protocol.redact(&frame, &mut bytes.to_vec());
        devices.annotate(&Sighting { protocol, frame: &frame, host: None, unit: place.station, stamp });
    }
}

/// pcap and pcapng, with reassembly and USB; and the Telnet of a device server.
pub fn captures(mut data: &[u8]) {
    network::Telnet::new(Line::new(9600, Default::default())).decode(data);
    let options = SourceOptions::default();
    let mut reader = pcap::Reader::new(&options);
    run(detecting(), Devices::default(), None, |sink| {
        reader.read(&mut data, &|_| true, &context(&options), sink).and(reader.finish(sink))
    });
}

/// The files and streams of logic analysers.
pub fn logic(mut data: &[u8]) {
    let options = SourceOptions::default();
    logic::is_recording(data, &options.logic);
    run(detecting(), Devices::default(), None, |sink| logic::read(&mut data, &context(&options), sink));
}

pub fn logs(mut data: &[u8]) {
    log::is_log(data);
    let options = SourceOptions::default();
    let context = Context { may_pause: data.len().is_multiple_of(4), ..context(&options) };
    run(detecting(), Devices::default(), None, |sink| log::read(&mut data, &context, sink));
}

fn import(name: &str, data: &[u8]) {
    let Ok(import) = import::read(&File::alone(name, &String::from_utf8_lossy(data)), &Overrides::default())
    else {
        return;
    };
    if let Some((_, profile)) = import.profiles.into_iter().next().filter(|_| data.len().is_multiple_of(8)) {
        run(detecting(), with_profile(Box::leak(Box::new(profile))), None, read_samples);
    }
}

pub fn profiles(data: &[u8]) {
    import("fuzz.toml", data);
}

pub fn register_lists(data: &[u8]) {
    import("fuzz.csv", data);
}

pub fn home_assistant(data: &[u8]) {
    import("fuzz.yaml", data);
}

pub fn gsd(data: &[u8]) {
    import("fuzz.gsd", data);
}

/// Whatever its content shows it to be: Telegraf, SunSpec, Markdown or a workbook.
pub fn maps(data: &[u8]) {
    import("fuzz", data);
    if let Ok(Some(sheets)) = crate::extend::read_workbook(data) {
        let _ = import::read_grids(sheets, "fuzz", &Overrides::default());
    }
}

/// A plug-in file, and after a zero byte the traffic for it.
pub fn plugins(data: &[u8]) {
    let (file, traffic) = data.split_at(data.iter().position(|&byte| byte == 0).unwrap_or(data.len()));
    let Ok(plugin) = Plugin::parse(&String::from_utf8_lossy(file)) else { return };
    let mut choice = detecting();
    choice.registry.add(plugin);
    let channel = Arc::new(Channel::serial("fuzz", Line::default(), Clock::Untimed));
    run(choice, Devices::default(), None, |sink| sink(Event::Read(Read::new(&channel, None, traffic))));
}

pub fn inference(data: &[u8]) {
    let silences = (0..data.len()).filter(|&at| data[at] == data[0]).collect();
    if let Ok(rule) = Rule::infer(&Sample { bytes: data.to_vec(), silences, wires: Vec::new() }) {
        assert_eq!(Plugin::parse(&rule.bare_plugin()).err(), None);
    }
}

pub fn filters(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let vocabulary = Vocabulary::of(&Registry::default());
    complete(&text, &vocabulary, &["Temperature"]);
    match Filter::parse(&text, &vocabulary) {
        Ok(filter) => run(detecting(), Devices::default(), Some(filter), read_samples),
        Err(error) => drop(error.to_string()),
    }
}
