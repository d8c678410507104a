//! PROFIBUS: the FDL link layer, and the DP services on it.

mod bus;
mod configuration;
mod context;
mod diagnosis;
mod dp;
mod field;
mod service;
mod telegram;

use std::fmt::Write;

use crate::link::ft12;
use crate::{Access, Conversation, Data, Frame, Info, Layout, Note, Protocol, Space, Tree, Turn, code};
use context::Context;
use diagnosis::Diagnosis;
use service::Service;
use telegram::{Control, Kind, Telegram};

pub(crate) struct Profibus;

static INFO: Info =
    Info { link_type: Some(257), family: ft12::FAMILY, ..Info::new("profibus", "PROFIBUS DP", field::ALL) };

impl Protocol for Profibus {
    fn info(&self) -> &Info {
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(bus::Bus::new())
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let (telegram, context) = (Telegram::of(frame), Context::from_memo(&frame.memo));
        match (telegram.kind, telegram.control, context.service) {
            (Kind::Token, ..) => match telegram.source.zip(telegram.destination) {
                Some((from, to)) if from == to => write!(out, "Token stays with {from}").unwrap_or(()),
                Some((from, to)) => write!(out, "Token from {from} to {to}").unwrap_or(()),
                None => out.push_str("Token"),
            },
            (Kind::Acknowledge, _, Some(service)) => out.extend([service.name(), ": acknowledged"]),
            (Kind::Acknowledge, ..) => out.push_str("Short acknowledge"),
            (_, None, _) => out.push_str("Part of a PROFIBUS telegram"),
            (_, Some(control), _) => match telegram.service() {
                Some(service) if control.is_request() || !telegram.data.is_empty() => {
                    dp::summary(service, &telegram, out)
                }
                _ if control.is_request() => out.push_str(control.function_name()),
                service => {
                    out.push_str(service.or(context.service).map_or("Reply", Service::name));
                    out.extend([": ", control.function_name()]);
                    if context.service.is_none() && !control.is_refusal() {
                        out.extend([", ", control.station_type()]);
                    }
                }
            },
        }
        if telegram.control.is_some_and(Control::is_urgent_reply)
            && context.service == Some(Service::DataExchange)
        {
            out.push_str("; a diagnosis is waiting");
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let (telegram, context) = (Telegram::of(frame), Context::from_memo(&frame.memo));
        telegram.add_header(tree);
        if telegram.control.is_some_and(Control::is_request) {
            tree.add(&field::RETRY, 0..0, frame.turn == Turn::Retry);
        }
        if let Some(service) = telegram.service().filter(|_| !telegram.data.is_empty()).or(context.service) {
            tree.add(&field::SERVICE, 0..0, service.name());
            dp::add_fields(service, &telegram, tree);
        } else if !telegram.data.is_empty() {
            tree.add(&field::DATA, telegram.data_span(), telegram.data);
        }
        if let Some(state) = context.state {
            tree.add(&field::STATE, 0..0, state.name());
        }
        telegram.parts.add_check([&field::FCS, &field::FCS_COMPUTED], tree);
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let (telegram, context) = (Telegram::of(frame), Context::from_memo(&frame.memo));
        if !frame.is_ok() {
            return out.extend(telegram.parts.damage(frame.status, "FCS"));
        }
        if let Some(master) = context.token_dropped_by {
            out.push(Note::warning(code::TOKEN_LOSS, format!("master {master} did not take up the token")));
        }
        if context.has_started {
            out.push(Note::info("dp-state", "the slave has reached data exchange"));
        }
        let Some(control) = telegram.control.filter(|control| !control.is_request()) else { return };
        if control.is_refusal() {
            out.push(match context.service {
                Some(Service::DataExchange) => {
                    Note::warning(code::DP_STARTUP, format!("Data_Exchange: {}", control.function_name()))
                }
                _ => Note::warning(code::EXCEPTION, control.function_name()),
            });
        }
        match telegram.service() {
            Some(Service::SlaveDiag) => {
                Diagnosis::of(telegram.data).iter().for_each(|diagnosis| diagnosis.notes(context, out))
            }
            Some(Service::Acyclic) => {
                out.extend(dp::acyclic_error(telegram.data).map(|text| Note::warning(code::EXCEPTION, text)))
            }
            _ => {}
        }
    }

    fn data(&self, frame: &Frame, visit: &mut dyn FnMut(Data)) {
        let telegram = Telegram::of(frame);
        let Some((service, control)) = telegram.service().zip(telegram.control).filter(|_| frame.is_ok())
        else {
            return;
        };
        let access = if control.is_request() { Access::Write } else { Access::Read };
        let layout = Layout::binary(telegram.data_at);
        if let (Service::SetPrm | Service::SlaveDiag, Some(ident)) =
            (service, crate::wire::cursor::word(telegram.data, 4))
        {
            visit(Data::new(Space::Ident, access, ident, 0, &[], layout.skip(4)));
        }
        let (space, skipped) = match service {
            Service::DataExchange if control.is_request() => (Space::CyclicOutputs, 0),
            Service::DataExchange => (Space::CyclicInputs, 0),
            Service::ChkCfg | Service::GetCfg => (Space::Configuration, 0),
            Service::SlaveDiag => (Space::Diagnosis, diagnosis::STANDARD_LEN),
            _ => return,
        };
        if let Some(bytes) = telegram.data.get(skipped..).filter(|bytes| !bytes.is_empty()) {
            visit(Data::new(space, access, 0, bytes.len() as u16, bytes, layout.skip(skipped)));
        }
    }
}
