//! From one thing to a related one: a finding to its evidence, a field to the frames that share it.

use bustap_dissectors::Role;

use super::app::{App, Pane};
use super::panes::fields;
use super::rows::Criteria;
use super::search::{Direction, Search, Target};
use super::store::Scratch;
use crate::filter::select_reading;
use crate::record::{Record, Station};

/// A response is looked for in this many records after its request.
const REPLY_REACH: u64 = 5000;

fn select_station(station: Option<Station>) -> String {
    station.map_or("!station".into(), |station| format!("station == {station}"))
}

impl App {
    pub fn with_selected<T>(&self, look: impl FnOnce(&Record) -> T) -> Option<T> {
        self.model.store.with(self.selected()?, look)
    }

    /// The request of the selected response, or the response to the selected request.
    pub fn counterpart(&self) -> Option<u64> {
        let (number, request, role) = self.with_selected(|it| (it.number, it.reply_to, it.frame.role))?;
        let (mut scratch, reach) = (Scratch::default(), if role == Role::Other { 0 } else { REPLY_REACH });
        request.or_else(|| {
            (number + 1..self.model.present().end.min(number + reach)).find(|&later| {
                self.model
                    .store
                    .record(later, &mut scratch)
                    .is_some_and(|record| record.reply_to == Some(number))
            })
        })
    }

    /// Shows a record, whatever hides it.
    pub(super) fn go_to(&mut self, number: u64) {
        let numbers = self.model.store.numbers();
        if !numbers.contains(&number) {
            return self.say(match &self.model.settings.output {
                _ if number >= numbers.end || number == 0 => format!("There is no frame {number}"),
                Some(file) => format!("Frame {number} has left the view; look in {}", file.display()),
                None => format!("Frame {number} has left the view; --memory keeps more"),
            });
        }
        if let Some(playback) = self.model.playback.as_mut().filter(|playback| number >= playback.end) {
            playback.show_up_to(&self.model.store, number);
            self.model.settle();
        }
        if !self.model.rows.contains(number) {
            self.list_only(Criteria::default());
            self.say(format!("Cleared the filter, which hid frame {number}"));
        }
        self.show_frames();
        self.select(number);
    }

    /// Leaves a view that does not show the selected frame.
    fn show_frames(&mut self) {
        if self.focus.view() != Pane::List && self.focus != Pane::Timing {
            self.focus = Pane::List;
        }
    }

    pub(super) fn look_for(&mut self, target: Target, direction: Direction) {
        self.last_target = Some(target.clone());
        if let (Pane::Values, Target::Text(text, _)) = (self.focus, &target) {
            return self.find_value(text, direction);
        }
        self.show_frames();
        self.search = Some(Search::new(target, direction, self.selected().unwrap_or(0), &self.model));
    }

    fn find_value(&mut self, text: &str, direction: Direction) {
        let named = self.model.analysis.values.iter().enumerate();
        let hits: Vec<_> = named
            .filter(|(_, series)| self.model.naming.of(series).to_lowercase().contains(text))
            .map(|hit| hit.0)
            .collect();
        let here = self.cursors.index(Pane::Values);
        let hit = match direction {
            Direction::Forward => hits.iter().find(|&&hit| hit > here).or(hits.first()),
            Direction::Back => hits.iter().rfind(|&&hit| hit < here).or(hits.last()),
        };
        match hit {
            Some(&hit) => self.cursors.of(Pane::Values).jump(hit),
            None => self.say(format!("No value with \"{text}\" in its name")),
        }
    }

    /// Enter.
    pub(super) fn open(&mut self) {
        let (analysis, index) = (&self.model.analysis, self.cursors.index(self.focus));
        match self.focus {
            Pane::List => self.enter(Pane::Fields),
            Pane::Fields => self.enter(Pane::Bytes),
            Pane::Bytes | Pane::Timing => self.focus = Pane::List,
            Pane::Stations => {
                if let Some(filter) = self.selection_as_filter() {
                    self.list_only(Criteria { filter, ..self.model.rows.criteria().clone() });
                }
            }
            Pane::Values => {
                let record = analysis.values.iter().nth(index).map(|series| series.record);
                record.into_iter().for_each(|number| self.go_to(number));
            }
            Pane::Kinds => {
                let record = analysis.kinds.all.values().nth(index).map(|kind| kind.record);
                record.into_iter().for_each(|number| self.go_to(number));
            }
            Pane::Findings => {
                let finding =
                    analysis.listed_findings().nth(index).map(|(finding, _)| finding.records.clone());
                finding.into_iter().for_each(|records| self.show_evidence(records));
            }
        }
    }

    fn show_evidence(&mut self, records: Vec<u64>) {
        let kept = records.iter().find(|number| self.model.store.numbers().contains(number));
        let Some(&first) = kept.or(records.first()) else { return self.say("No single frame shows this") };
        if !records.iter().all(|&number| self.model.rows.contains(number)) {
            self.list_only(Criteria::default());
        }
        if records.len() > 1 {
            self.say(format!("Evidence: n and N go through these {} frames", records.len()));
        }
        self.go_to(first);
        self.last_target = Some(Target::Evidence(records));
    }

    fn selection_as_filter(&mut self) -> Option<String> {
        let (analysis, index) = (&self.model.analysis, self.cursors.index(self.focus));
        match self.focus {
            Pane::List | Pane::Timing => self.with_selected(|record| select_station(record.station)),
            Pane::Fields | Pane::Bytes => fields::selected(self)?.filter,
            Pane::Stations => analysis.stations.get(index).map(|row| select_station(row.station)),
            Pane::Values => {
                let series = analysis.values.iter().nth(index)?;
                Some(format!("{} && {}", select_station(series.station), select_reading(&series.latest)))
            }
            Pane::Kinds => Some(select_station(Some(analysis.kinds.all.keys().nth(index)?.station?))),
            Pane::Findings => Some(select_station(Some(analysis.listed_findings().nth(index)?.0.station?))),
        }
    }

    /// Narrows the filter to the records that are like the selection, or unlike it.
    pub(super) fn filter_on_selection(&mut self, is_like: bool) {
        let Some(condition) = self.selection_as_filter() else {
            return self.say("Nothing here to filter on; select a field, a station or a value");
        };
        let condition = if is_like { condition } else { format!("!({condition})") };
        let criteria = self.model.rows.criteria().clone();
        let filter = match criteria.filter.trim() {
            "" => condition,
            earlier if earlier.ends_with(&format!("&& {condition}")) || earlier == condition => {
                earlier.into()
            }
            earlier
                if ["||", "^^", "or ", "or("].iter().any(|joint| earlier.to_lowercase().contains(joint)) =>
            {
                format!("({earlier}) && {condition}")
            }
            earlier => format!("{earlier} && {condition}"),
        };
        self.list_only(Criteria { filter, ..criteria });
    }

    pub(super) fn list_only(&mut self, criteria: Criteria) {
        self.anchor = self.selected().unwrap_or(self.anchor);
        self.show_frames();
        if let Err(error) = self.model.rows.set_criteria(criteria, &self.model.about.vocabulary) {
            self.say(error.message);
        }
    }
}
