//! Public recordings of vendors' own protocols, against the frames that their documented rules give.

use crate::found;
use crate::support::*;

#[test]
#[ignore = "needs the public recordings"]
fn recorded_vendor_protocols_are_framed_with_no_options() {
    let names = "carrier-infinity-clean carrier-infinity-noisy hayward-aqualogic jk-display neato-xv11 svbony-sv241 \
                 tigo-tap votronic";
    let is_framed = |name: &&str| {
        let truth = std::fs::read_to_string(recording(&format!("unknown/{name}.truth"))).unwrap();
        let frame = |line: &str| {
            let mut numbers = line.split_whitespace().map_while(|word| word.parse().ok());
            numbers.next().zip(numbers.next())
        };
        let truth = Vec::from_iter(truth.lines().filter_map(frame));
        let good = found(&dump(recording(&format!("unknown/{name}.bin")), &[]), "inferred", &truth);
        println!("{name}: {good} of {}", truth.len());
        100 * good >= 95 * truth.len()
    };
    assert!(names.split(' ').filter(is_framed).count() >= 7);
}
