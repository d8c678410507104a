//! Finding one's way in a file.

use crate::screen::{DOWN, ENTER, ESC, Screen, faulty_bus, watch};
use crate::support::modbus::{read, rtu};
use crate::support::{Scratch, spaced};

/// The text of the highlighted cells in the row that holds `on`, to the right of it.
fn lit(screen: &Screen, on: &str) -> String {
    let (row, start) = screen.place_of(on);
    let cells = (start..screen.cells().size().1.get()).filter_map(|column| screen.cells().cell(row, column));
    cells.filter(|cell| cell.bgcolor() != vt100::Color::Default).map(|cell| cell.contents()).collect()
}

/// Register 7 of unit 1, read once a second with these values. Each reply ends 20 ms after its request.
pub fn polls(values: &[u16]) -> String {
    let poll = |(second, &value): (usize, &u16)| {
        let [request, reply] = read(1, 3, 7, &[value]).map(|message| spaced(&rtu(&message)));
        format!("{}.000 {request}\n{0}.020 {reply}\n", second + 1)
    };
    values.iter().enumerate().map(poll).collect()
}

pub fn open(log: String, options: &[&str]) -> (Screen, Scratch) {
    let folder = Scratch::new();
    folder.file("bus.log", log);
    (Screen::start(watch(["bus.log"]).args(options).current_dir(folder.path("")), (100, 30)), folder)
}

#[test]
fn keys_move_and_jump() {
    let mut screen = faulty_bus((80, 24));
    screen.press(DOWN).expect_frame(2).press("jjk").expect_frame(3);
    screen.press("r").expect_frame(4).press("r").expect_frame(3);
    screen.press("e").expect_frame(8).press("e").expect_frame(9).expect("! no reply");
    screen.press("r").expect("This request has no response").press("E").expect_frame(8);
    screen.enter(":150").expect_frame(150).enter(":9999").expect("There is no frame 9999");
    screen.enter(":x").expect("give the number of a frame").press(ESC).press("g").expect_frame(1);
    assert_eq!(screen.press("q").exit_status(), Some(0));
}

#[test]
fn the_selected_field_lights_its_bytes_and_a_byte_selects_its_field() {
    // The first frame is 64 03 01 40 00 02 CD D6.
    let mut screen = faulty_bus((120, 40));
    screen.press("\tjj").expect("▸Address: 320");
    assert_eq!(lit(&screen, " 0000 64"), "01 40.@");
    screen.press("\tllll").expect("▸CRC").expect("byte 6 of 8");
}

#[test]
fn the_mouse_selects_and_scrolls() {
    let mut screen = faulty_bus((120, 40));
    screen.mouse(0, "exception 02").expect_frame(8).mouse(65, "Summary").expect_frame(11);
    screen.mouse(0, "Function:").expect("▸Function:").mouse(0, " 0000 ").expect("▸Unit:");
    screen.mouse(0, "2 Stations").expect("╭ Stations").mouse(0, "100  ").expect("╭ Station 100");
}

#[test]
fn a_filter_applies_as_it_is_typed_and_shows_its_mistake_in_place() {
    let (mut screen, _folder) = open(polls(&[5, 6, 7]), &[]);
    screen.expect("1 of 6").press("/role == resp\t").expect("3 of 6 match");
    screen.press(" && modbus.adress == 7").expect("adress == 7").expect("did you mean `modbus.address`");
    let (row, column) = screen.place_of("adress == 7");
    let is_underlined = |column| screen.cells().cell(row, column).unwrap().underline();
    assert!(is_underlined(column) && !is_underlined(column + 8));
    screen.press(ENTER).press(ESC).expect("1 of 6 ╮");
    screen.enter("/modbus.unit == 2").expect("No frame matches").press(ESC).expect(" of 6 ╮");
}

#[test]
fn one_key_filters_on_the_selection() {
    let mut screen = faulty_bus((120, 40));
    screen.press("\tj=").expect("Frames  modbus.function == 3 ");
    screen.press("k!").expect("modbus.function == 3 && !(modbus.unit == 100)").expect("Unit: 17");
    screen.press(ESC).press(ESC).press("2").press(ENTER).expect("Frames  station == 5 ").expect("Unit: 5");
}

#[test]
fn text_and_hex_are_found() {
    let mut screen = faulty_bus((80, 24));
    screen.enter("fILLEGAL data").expect_frame(8).enter("f11:04:06").until("a later frame", |screen| {
        screen.text().contains(" 0000 11 04 06") && !screen.text().contains(" frame 6 ")
    });
    screen.press("N").expect_frame(6).enter("fzebra").expect("No frame with \"zebra\"");
}

#[test]
fn repeats_are_hidden_and_options_can_be_undone() {
    let (mut screen, _folder) = open(polls(&[5, 5, 5, 6, 6]), &["--changes", "--filter", "role == response"]);
    screen.expect("2 of 10 match").press("c").expect("5 of 10 match").press(ESC).expect(" of 10 ╮");
}

#[test]
fn time_is_relative_absolute_or_the_gap() {
    // 8 bytes at 9600 8N1 take 8.33 ms, and 7 take 7.29 ms.
    let (mut screen, _folder) = open(polls(&[5]), &["--baud", "9600"]);
    screen.expect("2 0.021 ").press("t").expect("1 0.992 ").press("t").expect("2   12.7 ");
}

#[test]
fn values_show_their_extremes_and_lead_to_their_frame() {
    let (mut screen, _folder) = open(polls(&[50, 90, 10, 40]), &[]);
    screen.expect(" long").press("3").expect("╭ Holding register 7 = 40");
    let text = screen.text();
    let row: Vec<_> = text.lines().nth(3).unwrap().split_whitespace().collect();
    assert_eq!(row[1..12], ["1", "Holding", "register", "7", "40", "▲", "<1", "s", "10", "90", "3"]);
    screen.press(ENTER).expect_frame(8);
}

#[test]
fn enter_goes_from_a_finding_to_its_evidence_even_if_that_is_filtered_out() {
    let mut log = polls(&[1; 12]);
    for second in [13, 14] {
        log += &format!(
            "{second}.000 {}\n{second}.020 {}\n",
            spaced(&rtu(&[1, 3, 0, 9, 0, 1])),
            spaced(&rtu(&[1, 0x83, 2]))
        );
    }
    let (mut screen, _folder) = open(log, &["--filter", "n < 5"]);
    screen.expect(" long").press("5").expect("▸! exception").press(ENTER).expect_frame(26);
    screen.press("n").expect_frame(28);
}
