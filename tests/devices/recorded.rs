//! Public maps, with spot values that were worked out from reading each file.

use crate::support::modbus::read;
use crate::support::recording;
use crate::{all_values, dump_rtu};

#[test]
#[ignore = "needs the public recordings"]
fn recorded_maps_need_no_options() {
    let spots: [(&str, u8, u16, &[u16], &str); 19] = [
        ("victron-register-list.xlsx", 3, 840, &[0x020B], "52.3 V DC"),
        ("victron-register-list.xlsx", 3, 800, &[0x4142; 6], "ABABABABABAB"),
        ("victron-attributes.csv", 3, 841, &[0xFF83], "-12.5 A DC"),
        ("victron-attributes.csv", 3, 800, &[0x4142; 6], "ABABABABABAB"),
        ("volttron-catalyst371.csv", 4, 1001, &[0x4422, 0x8000], "650 PPM"),
        ("solarfocus.csv", 4, 1100, &[0x01EA], "49 °C"),
        ("solarfocus.csv", 3, 32600, &[0x01C2], "45 °C"),
        ("stiebel.csv", 4, 507, &[0x00C8], "200 (raw)"),
        ("ppg-growatt-v0.14.input_registry_map.csv", 4, 3, &[1, 0x1170], "7000 W"),
        ("iobroker-deye-holding-registers.tsv", 3, 587, &[0x145A], "52.1 V"),
        ("iobroker-deye-holding-registers.tsv", 3, 590, &[0xFF38], "-200 W"),
        ("iobroker-fronius-gen24.tsv", 3, 40083, &[0x0170, 1], "3680 W"),
        ("deye-hybrid.md", 3, 96, &[0x86A0, 1], "10000 kWh"),
        ("esphome-smg-ii.yaml", 3, 216, &[0xFF83], "-12.5 A"),
        ("solarman-deye_hybrid.yaml", 3, 182, &[0x04E2], "25 °C"),
        ("solarman-deye_hybrid.yaml", 3, 96, &[0x86A0, 1], "10000 kWh"),
        ("telegraf-sample_register.conf", 3, 0, &[0x0901], "230.5"),
        ("telegraf-sample_register.conf", 3, 5, &[1, 0x86A0], "100"),
        ("modpoll-sdm120m.csv", 4, 0, &[0x4366, 0x8000], "230.5 Volts"),
    ];
    for (name, function, address, words, expected) in spots {
        let values = all_values(&dump_rtu(
            &[read(1, function, address, words)],
            recording(&format!("maps/{name}")).to_str().unwrap(),
        ));
        assert!(values.iter().any(|value| value.ends_with(&format!("= {expected}"))), "{name}: {values:?}");
    }
}
