//! Numbers the frames of all links, lets the device profiles see them, and hands them on as records.

use std::sync::Arc;

use anyhow::Result;
use bustap_dissectors::device::{Devices, Sighting};
use bustap_dissectors::{Frame, Place, Protocol, Role, Stamp, Status, Turn};

use super::Consumer;
use super::held::Held;
use super::tick::Tick;
use crate::framing::{Backlog, Lone};
use crate::record::{Piece, Record, Station, Times};
use crate::stream::{Channel, Delivery, Mark, Notice, Time};

/// What a link has found out about the bytes at the head of a backlog.
pub struct Found<'a> {
    pub protocol: Option<&'static dyn Protocol>,
    pub status: Status,
    pub role: Role,
    pub place: Place,
    pub earlier: &'a [u8],
    pub times: Option<(Time, Time)>,
}

pub struct Publisher {
    devices: Devices,
    records: u64,
    origin: Option<Time>,
    tick: Tick,
    last_place: Place,
    pieces: Vec<Piece>,
    marks: Vec<(usize, Mark)>,
    /// Every connection detects its protocol anew, but once is enough to say so.
    announced: Vec<Notice>,
    pub skipped_bytes: u64,
}

impl Publisher {
    pub fn new(devices: Devices) -> Self {
        let (pieces, marks, announced) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            devices,
            records: 0,
            origin: None,
            tick: Tick::default(),
            last_place: Place::default(),
            pieces,
            marks,
            announced,
            skipped_bytes: 0,
        }
    }

    pub fn to<'a>(&'a mut self, consumer: &'a mut dyn Consumer) -> Outlet<'a> {
        Outlet { publisher: self, consumer }
    }
}

pub struct Outlet<'a> {
    publisher: &'a mut Publisher,
    consumer: &'a mut dyn Consumer,
}

impl Outlet<'_> {
    pub fn next_number(&self) -> u64 {
        self.publisher.records + 1
    }

    /// The place of a frame that repeats the last one.
    pub fn echo(&self) -> Place {
        let last = &self.publisher.last_place;
        Place::new(Turn::Echo, last.station).identified(last.identity)
    }

    pub fn notice(&mut self, notice: Notice) -> Result<()> {
        if self.publisher.announced.contains(&notice) {
            return Ok(());
        }
        self.publisher.announced.push(notice.clone());
        self.consumer.notice(notice)
    }

    pub fn skip(&mut self, bytes: usize) {
        self.publisher.skipped_bytes += bytes as u64;
    }

    pub fn discard(&mut self, backlog: &mut Backlog, len: usize) {
        backlog.take(len, &mut self.publisher.pieces, &mut self.publisher.marks);
        self.skip(len);
    }

    /// Publishes the bytes at the head of the backlog.
    #[inline]
    pub fn publish(
        &mut self,
        channel: &Arc<Channel>,
        backlog: &mut Backlog,
        len: usize,
        found: Found,
    ) -> Result<()> {
        let bytes = backlog.take(len, &mut self.publisher.pieces, &mut self.publisher.marks);
        self.record(channel, bytes, found)
    }

    #[inline]
    pub fn publish_lone(&mut self, channel: &Arc<Channel>, lone: &Lone, found: Found) -> Result<()> {
        self.publisher.marks.clear();
        self.publisher.pieces.clear();
        self.publisher.pieces.push(Piece { len: lone.bytes.len() as u32, rest: 0, time: Some(lone.time) });
        self.record(channel, lone.bytes, found)
    }

    pub fn publish_held(&mut self, held: Held, found: Found) -> Result<()> {
        (self.publisher.pieces, self.publisher.marks) = (held.pieces, held.marks);
        self.record(&held.channel, &held.bytes, found)
    }

    #[inline]
    fn record(&mut self, channel: &Arc<Channel>, bytes: &[u8], found: Found) -> Result<()> {
        let Found { protocol, status, role, place, earlier, times } = found;
        let publisher = &mut *self.publisher;
        let mut frame = Frame::new(bytes, status, role).placed(&place);
        frame.earlier = earlier;
        publisher.records += 1;
        publisher.last_place = place;
        if publisher.pieces.len() > 1 && status == Status::Ok {
            publisher.tick.measure(channel, &publisher.pieces);
        }
        let times = times.map(|(start, end)| {
            let tick_ms = if channel.line().is_some() { publisher.tick.millis() } else { 0 };
            Times { start, end, origin: *publisher.origin.get_or_insert(start), tick_ms }
        });
        let host = channel.endpoints().and_then(|ends| match role {
            Role::Request => Some(ends.to.ip()),
            Role::Response => Some(ends.from.ip()),
            Role::Other => None,
        });
        let stamp = Stamp { number: publisher.records, end: times.map(|times| times.end) };
        let annotation = protocol.and_then(|protocol| {
            publisher.devices.annotate(&Sighting {
                protocol,
                frame: &frame,
                host,
                unit: place.station,
                stamp,
            })
        });
        let request = annotation.as_ref().and_then(|annotation| annotation.request).or(place.request);
        // Many programs log whole seconds, which would make every latency 0 or 1000 ms.
        let is_coarse = |asked: &Time| {
            channel.delivery == Delivery::Messages
                && asked.subsec_nanos() == 0
                && stamp.end.is_some_and(|end| end.subsec_nanos() == 0)
        };
        let asked = request.and_then(|request| request.end).filter(|asked| !is_coarse(asked));
        self.consumer.record(&Record {
            number: stamp.number,
            channel,
            protocol,
            frame,
            station: Some(Station { host, unit: place.station, identity: place.identity })
                .filter(|station| *station != Station::default()),
            times,
            reply_to: request.map(|request| request.number),
            latency: times.zip(asked).map(|(times, asked)| times.start.saturating_sub(asked)),
            pieces: &publisher.pieces,
            marks: &publisher.marks,
            annotation: annotation.as_ref(),
        })?;
        self.complain()
    }

    /// Says what the traffic has shown to be wrong with a `--device`.
    #[inline]
    fn complain(&mut self) -> Result<()> {
        while let Some(text) = self.publisher.devices.complaints.pop() {
            self.consumer.notice(Notice::warning(text))?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.publisher.devices.finish();
        self.complain()
    }
}
