//! Asks the protocol of a request whether some bytes would be its reply.

use std::ops::Range;

use bustap_dissectors::{Conversation, Frame, Offers, Protocol, Role, Stamp, Status, Turn, Window};

pub struct Trial<'a> {
    protocol: &'static dyn Protocol,
    request: &'a [u8],
    waiting: Box<dyn Conversation>,
    offers: Offers,
}

/// A conversation that has seen the request and nothing else.
fn waiting(protocol: &dyn Protocol, request: &[u8]) -> Box<dyn Conversation> {
    let mut conversation = protocol.conversation();
    conversation.track(
        &Frame::new(request, Status::Ok, Role::Request),
        &Window::new(request),
        Stamp::default(),
    );
    conversation
}

fn from_device(bytes: &[u8]) -> Window<'_> {
    let mut window = Window::new(bytes);
    window.sender = Some(Role::Response);
    window
}

impl<'a> Trial<'a> {
    pub fn new(protocol: &'static dyn Protocol, request: &'a [u8]) -> Self {
        Self { protocol, request, waiting: waiting(protocol, request), offers: Offers::default() }
    }

    fn is_paired(&self, frame: &[u8]) -> bool {
        let reply = Frame::new(frame, Status::Ok, Role::Response);
        let place = waiting(self.protocol, self.request).track(&reply, &from_device(frame), Stamp::default());
        place.turn == Turn::Answer
    }

    /// The length of the good reply with which the bytes begin.
    pub fn reply_len(&mut self, bytes: &[u8]) -> Option<usize> {
        self.good_responses(bytes).into_iter().find(|&len| self.is_paired(&bytes[..len]))
    }

    pub fn is_reply(&mut self, bytes: &[u8]) -> bool {
        self.reply_len(bytes) == Some(bytes.len())
    }

    /// Whether a good response, to whichever request, starts in `starts` and ends after it.
    pub fn has_response_across(&mut self, bytes: &[u8], starts: Range<usize>) -> bool {
        let end = starts.end;
        starts
            .into_iter()
            .any(|start| self.good_responses(&bytes[start..]).iter().any(|len| start + len > end))
    }

    /// Whether the reply is meant to begin like the request, as that to a write does.
    pub fn is_mirrored(&self) -> bool {
        self.is_paired(self.request)
    }

    fn good_responses(&mut self, bytes: &[u8]) -> Vec<usize> {
        self.offers.clear();
        if !bytes.is_empty() {
            self.waiting.probe(&from_device(bytes), &mut self.offers);
        }
        let good = self.offers.complete().iter().filter(|frame| {
            frame.status == Status::Ok && frame.role == Role::Response && frame.len <= bytes.len()
        });
        good.map(|frame| frame.len).collect()
    }
}
