//! What each key means, and the help that says so.

use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use super::app::Pane;
use super::cursor::Motion;
use super::search::Direction::{self, Back, Forward};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Motion),
    Sideways(Direction),
    NextPane(Direction),
    Show(Pane),
    Open,
    Close,
    Zoom,
    Counterpart,
    NextFault(Direction),
    NextMarked,
    NextMatch(Direction),
    GoTo,
    Find,
    Filter,
    FilterOn,
    FilterOut,
    HideRepeats,
    TimeStyle,
    Mark,
    Note,
    Save,
    SaveProfile,
    Pause,
    Play(Transport),
    Messages,
    Help,
    Quit,
}

/// The controls of playback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Toggle,
    Step(Direction),
    Seek(Direction),
    SeekFar(Direction),
    Faster,
    Slower,
}

pub const SEEK: Duration = Duration::from_secs(5);

pub fn is_control(key: &KeyEvent, letter: char) -> bool {
    key.modifiers == KeyModifiers::CONTROL && key.code == KeyCode::Char(letter)
}

/// The key of an event, with Ctrl-C as Esc and Ctrl-J as Enter.
pub fn key_of(event: &Event) -> Option<KeyCode> {
    match event {
        Event::Key(key) if is_control(key, 'c') => Some(KeyCode::Esc),
        Event::Key(key) if is_control(key, 'j') => Some(KeyCode::Enter),
        Event::Key(key) => Some(key.code),
        _ => None,
    }
}

pub fn action(key: &KeyEvent) -> Option<Action> {
    use KeyCode::Char;
    if let (Char(letter), KeyModifiers::CONTROL) = (key.code, key.modifiers) {
        return Some(match letter {
            'c' => Action::Quit,
            'd' => Action::Move(Motion::HalfPages(1)),
            'u' => Action::Move(Motion::HalfPages(-1)),
            'f' => Action::Move(Motion::HalfPages(2)),
            'b' => Action::Move(Motion::HalfPages(-2)),
            'j' => Action::Open,
            's' => Action::Save,
            _ => return None,
        });
    }
    Some(match key.code {
        KeyCode::Down | Char('j') => Action::Move(Motion::Rows(1)),
        KeyCode::Up | Char('k') => Action::Move(Motion::Rows(-1)),
        KeyCode::PageDown => Action::Move(Motion::HalfPages(2)),
        KeyCode::PageUp => Action::Move(Motion::HalfPages(-2)),
        KeyCode::Home | Char('g') => Action::Move(Motion::First),
        KeyCode::End | Char('G') => Action::Move(Motion::Last),
        KeyCode::Right | Char('l') => Action::Sideways(Forward),
        KeyCode::Left | Char('h') => Action::Sideways(Back),
        KeyCode::Tab => Action::NextPane(Forward),
        KeyCode::BackTab => Action::NextPane(Back),
        Char(digit @ '1'..='6') => Action::Show(Pane::VIEWS[digit as usize - '1' as usize]),
        KeyCode::Enter => Action::Open,
        KeyCode::Esc => Action::Close,
        Char('z') => Action::Zoom,
        Char('r' | '%') => Action::Counterpart,
        Char('e') => Action::NextFault(Forward),
        Char('E') => Action::NextFault(Back),
        Char('M') => Action::NextMarked,
        Char('n') => Action::NextMatch(Forward),
        Char('N') => Action::NextMatch(Back),
        Char(':') => Action::GoTo,
        Char('f') => Action::Find,
        Char('/') => Action::Filter,
        Char('=') => Action::FilterOn,
        Char('!') => Action::FilterOut,
        Char('c') => Action::HideRepeats,
        Char('t') => Action::TimeStyle,
        Char('m') => Action::Mark,
        Char('a') => Action::Note,
        Char('s' | 'w') => Action::Save,
        Char('S') => Action::SaveProfile,
        Char(' ' | 'p') => Action::Pause,
        Char('.') => Action::Play(Transport::Step(Forward)),
        Char(',') => Action::Play(Transport::Step(Back)),
        Char(']') => Action::Play(Transport::Seek(Forward)),
        Char('[') => Action::Play(Transport::Seek(Back)),
        Char('}') => Action::Play(Transport::SeekFar(Forward)),
        Char('{') => Action::Play(Transport::SeekFar(Back)),
        Char('+') => Action::Play(Transport::Faster),
        Char('-') => Action::Play(Transport::Slower),
        Char('L') => Action::Messages,
        Char('?') | KeyCode::F(1) => Action::Help,
        Char('q') => Action::Quit,
        _ => return None,
    })
}

/// Keys and their meanings under a heading.
pub type Group = (&'static str, &'static [(&'static str, &'static str)]);

/// Two columns, each of which fits half of an 80x24 screen.
pub const HELP: [&[Group]; 2] = [
    &[
        (
            "Move",
            &[
                ("↑ ↓ j k", "row; PgUp PgDn page"),
                ("g G", "first; last, and follow"),
                ("← → 1-6", "view; h l too"),
                ("Tab", "next pane; z zooms it"),
                ("Enter", "go to the details or frames"),
                ("Esc", "back; clear the filter"),
            ],
        ),
        (
            "Jump",
            &[
                ("r", "request ↔ response"),
                ("e E", "next, previous fault"),
                ("f", "find text or hex"),
                ("n N", "next, previous match"),
                (":", "to a frame number"),
            ],
        ),
        (
            "Keep",
            &[
                ("m M", "mark; next marked frame"),
                ("a", "add a note; name a register"),
                ("s S", "save frames; a profile"),
            ],
        ),
    ],
    &[
        (
            "Show",
            &[
                ("/", "filter; Tab completes"),
                ("= !", "only, or without, selection"),
                ("c", "changes only: hide repeats"),
                ("t", "time: relative, absolute, gap"),
                ("L", "messages"),
            ],
        ),
        (
            "Live and playback",
            &[
                ("Space", "pause or follow; play a file"),
                (", .", "one frame back, on"),
                ("[ ]", "5 s back, on"),
                ("{ }", "a tenth back, on"),
                ("- +", "slower, faster"),
            ],
        ),
        (
            "Signs",
            &[
                ("✗ !", "error, warning"),
                ("→ ←", "request, response"),
                ("◆ ~", "marked; an estimate"),
                ("q", "quits"),
            ],
        ),
    ],
];
