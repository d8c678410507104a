//! Maps that the traffic contradicts, and values that come in several frames.

use crate::support::modbus::read;
use crate::{all_values, dump_with_file, float_words, messages, rtu_log};

const FLOATS: &str = "Address,Name,Type,Table\n11,A,float,input\n13,B,float,input\n15,C,float,input";

fn mains() -> Vec<u16> {
    float_words(&[230.1, 4.73, 49.98])
}

#[test]
fn names_the_option_that_fits_once_and_that_option_ends_the_complaint() {
    let swapped: Vec<_> = mains().chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect();
    for (list, exchange, option) in [
        (FLOATS, read(1, 4, 10, &mains()), ",addresses=1"),
        (FLOATS, read(1, 4, 12, &mains()), ",addresses=-1"),
        (FLOATS, read(1, 3, 11, &mains()), ",table=holding"),
        (FLOATS, read(1, 4, 11, &swapped), ",order=CDAB"),
        (FLOATS, read(1, 3, 10, &swapped), ",addresses=1,table=holding,order=CDAB"),
        ("Address,Name\n30101,A\n30102,B", read(1, 4, 30_101, &[1, 2]), ",addresses=0"),
        ("Address,Name\n40001,A\n40002,B\n40003,C", read(1, 3, 1, &[1, 2, 3]), ",addresses=40000"),
        ("Address,Name,Type\n0,A,u32\n2,B,i32", read(1, 3, 0, &[700, 0, 0xFF00, 0xFFFF]), ",order=CDAB"),
        ("- { name: A, address: 5, data_type: float32 }", read(1, 3, 4, &mains()[..2]), ",addresses=1"),
    ] {
        for polls in [1, 300] {
            let said = messages("map", list, &vec![exchange.clone(); polls]);
            assert_eq!(said.matches("the traffic fits").count(), 1, "{option}: {said}");
            assert!(said.contains(&format!("map{option}\n")), "{option}: {said}");
        }
        let said = messages(&format!("map{option}"), list, &[exchange]);
        assert!(!said.contains(" at station"), "{option}: {said}");
    }
}

#[test]
fn a_right_map_draws_no_complaint_whatever_else_is_read() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..10 {
        let mut noise = |count| (0..count).map(|_| rng.u16(..3000)).collect::<Vec<_>>();
        let block = [noise(11), mains(), noise(5)].concat();
        let said = messages(
            "map.csv",
            FLOATS,
            &[read(1, 4, 0, &block), read(1, 3, 11, &noise(6)), read(2, 4, 11, &noise(6))],
        );
        assert!(!said.contains(" at station"), "{said}");
    }
}

#[test]
fn says_when_no_station_or_no_register_matches() {
    let said = messages("map.yaml", "- { name: A, address: 0, slave: 3 }", &[read(7, 3, 0, &[1])]);
    assert!(
        said.contains("is for station 3, and so far there is only station 7") && said.contains("--device 7="),
        "{said}"
    );
    let said = messages("map.csv", FLOATS, &[read(1, 4, 500, &[1, 2])]);
    assert!(said.contains("names nothing that is read at station 1 (input 500-501)"), "{said}");
}

#[test]
fn halves_in_neighbouring_replies_are_joined_unless_a_carry_may_lie_between() {
    let poll = |high, low| [read(1, 3, 0, &[high]), read(1, 3, 1, &[low])];
    let joined = |exchanges: &[_]| {
        all_values(&dump_with_file(&rtu_log(exchanges), "map.csv", "Address,Name,Type\n0,N,u32"))
    };
    // In the fourth poll, the counter runs over between the two reads.
    let polls =
        [poll(1, 0x8000), poll(1, 0xFFF0), poll(1, 0xFFFE), poll(1, 2), poll(2, 5), poll(2, 9)].concat();
    assert_eq!(
        joined(&polls),
        [98_304, 131_070, 131_081].map(|number| format!("N = {number} (from several frames)"))
    );
    let [high, low] = poll(1, 0x8000);
    assert_eq!(joined(&[high, read(2, 3, 9, &[0]), read(2, 3, 9, &[0]), low]), [""; 0]);
}

#[test]
fn any_map_can_be_checked_against_any_traffic() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..20 {
        let mut pick = |items: &[&'static str]| items[rng.usize(..items.len())];
        let addresses = ["0", "1", "9999", "10001", "30001", "40000", "40001", "65532", "65535"];
        let row = |_| {
            let (address, table) = (pick(&addresses), pick(&["", "coil", "discrete", "input", "holding"]));
            format!("{address},A,{table},{}\n", pick(&["", "bool", "u32", "double", "string6"]))
        };
        let list = format!("Address,Name,Table,Type\n{}", (0..8).map(row).collect::<String>());
        let mut exchanges: Vec<_> = (0..8).map(|_| crate::support::modbus::any_exchange(&mut rng)).collect();
        exchanges.extend([0, 40_000, 65_534].map(|at| read(1, 3, at, &[rng.u16(..), rng.u16(..)])));
        assert!(!messages("map.csv", &list, &exchanges).contains("panicked"), "{list}");
    }
}
