//! `usb:PORT`: hears an adapter that another program is using, through Linux's usbmon.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Result, anyhow, ensure};

use super::device::Device;
use super::location::Location;
use super::urb::{USBMON, Urb};
use crate::os::usbmon::Monitor;
use crate::source::live::{Feed, Tap};
use crate::stream::{Event, Line, Notice, Sink, Time};

const WAIT: Duration = Duration::from_millis(10);
/// How often it is checked that the adapter is still there, or there again.
const CHECK_EVERY: Duration = Duration::from_millis(100);

pub struct UsbTap {
    path: PathBuf,
    given: Line,
    attached: Option<(Location, Monitor)>,
    dropped: u64,
}

impl UsbTap {
    pub fn open(port: &str, given: Line) -> Result<Self> {
        ensure!(
            cfg!(target_os = "linux"),
            "usb: works on Linux only; on Windows, record with Wireshark's USBPcap and open that file"
        );
        ensure!(!port.is_empty(), "name the port, as in usb:/dev/ttyUSB0");
        Ok(Self { path: port.into(), given, attached: Some(attach(port.as_ref())?), dropped: 0 })
    }

    /// Listens until the feed is stopped or the adapter is unplugged.
    fn listen(&mut self, location: &Location, monitor: &mut Monitor, feed: &mut Feed) -> Result<()> {
        let Location { name, address, chip, interface, .. } = location;
        let mut device = Device::known(name.clone(), self.given, *chip, Some(*interface));
        device.descriptors.learn(&location.descriptors);
        let text =
            format!("listening to {name} ({}) as USB device {address}; the port is not opened", chip.name());
        feed.notify(Notice::info(text));
        let clock = feed.clone();
        let sink: &mut Sink = &mut |event| {
            feed.send(event);
            Ok(())
        };
        let (mut checked, mut end) = (Feed::now(), None);
        loop {
            let now = Feed::now();
            let is_due = now - checked >= CHECK_EVERY;
            if end.is_none() && (clock.is_stopped() || (is_due && !location.is_current())) {
                end = Some(now);
            }
            let event = monitor.next()?.map(|(stamp, event)| (feed_time(stamp), event));
            // What came before the end is still taken.
            let event = event.filter(|(time, _)| end.is_none_or(|end| *time <= end));
            let (time, is_idle) = event.map_or((now, true), |(time, _)| (time, false));
            device.ports().try_for_each(|port| port.advance(time, sink))?;
            let urb = event.and_then(|(time, event)| Urb::parse(USBMON, event, time));
            if let Some(urb) = urb.filter(|urb| urb.address == *address) {
                device.take(&urb, sink)?;
            }
            if is_idle || is_due {
                self.report_drops(monitor, &mut device, time, sink)?;
            }
            checked = if is_due { now } else { checked };
            match (is_idle, end) {
                (true, Some(_)) => return device.ports().try_for_each(|port| port.close(sink)),
                (true, None) => monitor.wait(WAIT),
                (false, _) => {}
            }
        }
    }

    fn report_drops(
        &mut self,
        monitor: &Monitor,
        device: &mut Device,
        now: Time,
        sink: &mut Sink,
    ) -> Result<()> {
        let dropped @ 1.. = monitor.new_drops() else { return Ok(()) };
        self.dropped += dropped;
        device.ports().try_for_each(|port| port.interrupt(now, sink))?;
        sink(Event::Notice(Notice::warning(format!(
            "the kernel has dropped {} USB events so far; keep disks and cameras off this adapter's USB bus",
            self.dropped
        ))))
    }
}

impl Tap for UsbTap {
    fn run(mut self: Box<Self>, mut feed: Feed) -> Result<()> {
        while let Some((location, mut monitor)) = self.attached.take() {
            self.listen(&location, &mut monitor, &mut feed)?;
            if !feed.is_stopped() {
                feed.notify(Notice::warning(format!("{} is unplugged; waiting for it", location.name)));
            }
            let _outage = feed.outage();
            while self.attached.is_none() && !feed.is_stopped() {
                feed.sleep(CHECK_EVERY);
                self.attached = attach(&self.path).ok();
            }
        }
        feed.notify(Notice::info(format!("{} USB events dropped by the kernel", self.dropped)));
        Ok(())
    }
}

/// The kernel stamps by the system's clock, which may be set; an event's age is the same on both.
fn feed_time(stamp: Time) -> Time {
    let age = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(stamp);
    Feed::now().saturating_sub(age)
}

fn attach(port: &Path) -> Result<(Location, Monitor)> {
    let location = Location::of(port)?;
    let path = format!("/dev/usbmon{}", location.address.bus);
    let monitor = Monitor::open(path.as_ref()).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => anyhow!("there is no {path}; load its module with `sudo modprobe usbmon`"),
        io::ErrorKind::PermissionDenied => anyhow!(
            "no permission to read {path}; run bustap with sudo, or grant it until the next boot with \
             `sudo setfacl -m u:$USER:r {path}`"
        ),
        _ => anyhow!("cannot open {path}: {error}"),
    })?;
    Ok((location, monitor))
}
