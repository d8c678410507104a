//! The files of other programs. The expected values follow from each program's manual.

use crate::support::modbus::read;
use crate::support::{Scratch, bustap, dump_content, refusal_of};
use crate::{all_values, dump_with_file, messages, rtu_log};

fn values(name: &str, content: &str, function: u8, address: u16, words: &[u16]) -> Vec<String> {
    all_values(&dump_with_file(&rtu_log(&[read(1, function, address, words)]), name, content))
}

const ESPHOME: &str = "
substitutions: { room: Cellar }
modbus_controller: [{ id: pump, address: 0x01 }]
sensor:
  - { platform: uptime, name: Uptime, address: 0 }
  - &base
    platform: modbus_controller
    name: ${room} heat
    register_type: read
    address: 4
    value_type: S_WORD
    unit_of_measurement: °C
    filters: [{ offset: -100 }, { multiply: 0.1 }, { throttle: 5s }]
  - { platform: modbus_controller, name: Litres, register_type: read, address: 4, offset: 2, value_type: U_DWORD_R }
  - { platform: modbus_controller, name: Stage, register_type: read, address: 7, bitmask: 0x0F00, lambda: 'return x / 2.0;' }
  - { platform: modbus_controller, name: Odd, register_type: read, address: 8, unit_of_measurement: V, lambda: 'return x * x;' }
number:
  - { platform: modbus_controller, name: Limit, register_type: read, address: 9, multiply: 10 }
";

#[test]
fn esphome() {
    assert_eq!(
        values("pump.yaml", ESPHOME, 4, 4, &[0xFFFB, 2, 1, 0x1634, 9, 555]),
        ["Cellar heat = -10.5 °C", "Litres = 65538", "Stage = 3", "Odd = 9 (raw)", "Limit = 55.5"]
    );
    assert!(messages("pump.yaml", ESPHOME, &[read(1, 4, 8, &[9])]).contains("Odd: a lambda does more"));
}

#[test]
fn solarman() {
    let file = "requests: [{ start: 0x10, end: 0x20, mb_functioncode: 4 }]
parameters:
  - group: All
    items:
      - { name: Heat, uom: °C, rule: 2, offset: 1000, scale: 0.1, registers: [0x10] }
      - { name: Yield, uom: kWh, rule: 3, scale: 0.1, registers: [0x11, 0x12] }
      - { name: Power, rule: 4, registers: [0x14, 0x13] }
      - { name: Mode, rule: 1, registers: [0x15], lookup: [{ key: [1, 2], value: Run }] }
      - { name: Either, rule: 1, uom: W, scale: [1, 10], registers: [0x16] }";
    assert_eq!(
        values("inverter.yaml", file, 4, 16, &[950, 1, 1, 0xFFFF, 0xFFFE, 2, 7]),
        ["Heat = -5 °C", "Yield = 6553.7 kWh", "Power = -2", "Mode = 2 (Run)", "Either = 7 (raw)"]
    );
}

#[test]
fn telegraf_in_each_style() {
    let words = [0xFFF6, 0, 0x420E];
    for style in [
        "slave_id = 1\nholding_registers = [{ name = 'a', byte_order = 'AB', data_type = 'FIXED', scale = 0.5, address = [0] },
         { name = 'b', byte_order = 'CDAB', data_type = 'FLOAT32-IEEE', scale = 1.0, address = [1, 2] }]",
        "[[inputs.modbus.request]]\nslave_id = ${UNIT}\nbyte_order = 'CDAB'\nregister = 'holding'
         fields = [{ address = 0, name = 'a', type = 'INT16', scale = 0.5 }, { address = 1, name = 'b', type = 'FLOAT32' }]",
        "[[inputs.modbus.metric]]\nslave_id = 1\nbyte_order = 'CDAB'
         fields = [{ address = 0, name = 'a', type = 'INT16', scale = 0.5 }, { address = 1, name = 'b', type = 'FLOAT32' }]",
    ] {
        assert_eq!(values("telegraf.conf", &format!("[[inputs.modbus]]\n{style}"), 3, 0, &words), ["a = -5", "b = 35.5"]);
    }
}

#[test]
fn iobroker() {
    let head = "_address\tname\tunit\ttype\tlen\tfactor\toffset\tformula\twp\tisScale\n";
    let file = format!(
        "{head}40001\tA\tV\tuint16be\t1\t0,5\t0\n40002\tB\t\tuint32sw\t2\t0\t0\n40004\tC\tW\tint16be\t1\t1\t0\tMath.abs(x)"
    );
    assert_eq!(
        values("map.tsv", &file, 3, 0, &[5, 1, 1, 0xFFFF]),
        ["A = 2.5 V", "B = 65537", "C = -1 (raw)"]
    );
    let file = format!("{head}40083\tW\tW\tint16be\t1\t1\t0\tx * Math.pow(10, sf['40084'])");
    assert_eq!(values("map.tsv", &file, 3, 40083, &[1234, 0xFFFF]), ["W = 123.4 W"]);
    let file = format!("{head}40085\tHz\tHz\tuint16be\t1\t1\t0\n40086\tHz_SF\t\tint16be\t1\t1\t0");
    assert_eq!(values("map.tsv", &file, 3, 40085, &[4999, 0xFFFE]), ["Hz = 4999 (raw)", "Hz_SF = -2"]);
}

#[test]
fn kepware() {
    let file = "Tag Name,Address,Data Type,Scaling,Raw Low,Raw High,Scaled Low,Scaled High,Eng Units
        Level,300001,Word,Linear,4000,20000,-10,30,m\nFlow,30002,Float,,,,,,\nRun,300004.1,Boolean\nRoot,300005,Word,Square Root,0,1,0,2,l";
    assert_eq!(
        values("tags.csv", file, 4, 0, &[12000, 0, 0x420E, 2, 9]),
        ["Level = 10 m", "Flow = 35.5", "Run = 1", "Root = 9 (raw)"]
    );
}

#[test]
fn modpoll() {
    let file =
        "device,meter,1\npoll,input_register,0,3,BE_LE\nref,flow,0,float32,r,l/s\nref,heat,2,int16,r,°C,0.1";
    assert_eq!(values("meter.csv", file, 4, 0, &[0, 0x420E, 0xFFFF]), ["flow = 35.5 l/s", "heat = -0.1 °C"]);
}

#[test]
fn markdown_tables_take_their_table_from_the_heading_and_others_are_ignored() {
    let file = "# Pump\nSome prose, with | in it.\n## Holding registers\n| Address | Name | Type |\n|--|--|--|\n| 1 | Limit | u16 |\n\n\
        ## Input registers\n| Address | Name | Type |\n|--|--|--|\n| `1,2` | **Hours** | U_DWORD (LW,HW) |\n\n\
        | Code | Text |\n|--|--|\n| 3 | Dry |";
    assert_eq!(values("README.md", file, 4, 1, &[1, 1, 5]), ["Hours = 65537"]);
    assert_eq!(values("README.md", file, 3, 1, &[1, 1, 5]), ["Limit = 1"]);
}

#[test]
fn home_assistant_structures() {
    let file = "- { name: Block, address: 0, data_type: custom, structure: '>h2xBbf' }";
    assert_eq!(
        values("sensors.yaml", file, 3, 0, &[0xFFFE, 9, 0x01FF, 0x420E, 0]),
        ["Block 1 = -2", "Block 2 = 1", "Block 3 = -1", "Block 4 = 35.5"]
    );
}

#[test]
fn includes_are_followed_from_the_folder_of_each_file_and_a_ring_of_them_ends() {
    let folder = Scratch::new();
    std::fs::create_dir_all(folder.path("bus/more")).unwrap();
    let first = folder.file(
        "configuration.yaml",
        "automation: !include gone.yaml\nmodbus: !include bus/hubs.yaml\nx: !include configuration.yaml",
    );
    folder.file("bus/hubs.yaml", "- { type: tcp, port: 502, sensors: !include_dir_merge_list more }");
    folder.file("bus/more/a.yaml", "- { name: A, address: 0 }");
    folder.file("bus/more/b.yaml", "- { name: B, address: 1 }");
    let records = dump_content(rtu_log(&[read(1, 3, 0, &[5, 6])]), &["--device", first.to_str().unwrap()]);
    assert_eq!(all_values(&records), ["A = 5", "B = 6"]);
    let lone = folder.file("lone.yaml", "modbus: !include gone.yaml");
    assert!(refusal_of(bustap().arg("dissectors").arg(lone)).contains("gone.yaml (there is no such"));
}

#[test]
fn other_formats_are_refused_by_name() {
    let folder = Scratch::new();
    for (name, content, said) in [
        ("map.json", r#"{"registers": [{"name": "A", "address": 1}]}"#, "this is JSON"),
        ("map.txt", "[\n{\"name\": \"A\", \"address\": 1}]", "this is JSON"),
        ("map.cfg", "<?xml version='1.0'?><register address='1' name='A'/>", "this is XML"),
        ("map.py", "address,name\n1,A", "this is source code"),
        ("map.pdf", "%PDF-1.7", "this is a PDF"),
        ("map.yaml", "registers:\n  - { name: A, address: 1 }", "that of other programs is not read"),
        ("map.yaml", "sensors:\n  - { name: A, address: 1, gain: 10 }", "that of other programs is not read"),
        ("map.toml", "[[register]]\nname = 'A'", "only Telegraf's is read"),
    ] {
        let refusal = refusal_of(bustap().arg("dissectors").arg(folder.file(name, content)));
        assert!(refusal.contains(said), "{content}: {refusal}");
    }
}
