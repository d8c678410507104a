use crate::support::modbus::read;
use crate::support::{Scratch, bustap, recording, refusal_of, run};
use crate::{all_values, dump_rtu, dump_with_file, rtu_log};

const METER: [&str; 3] = ["Voltage = 230.1 V", "Temperature = -1.5 °C", "Power = 35.5 kW"];

fn meter_values(name: &str, content: impl AsRef<[u8]>) -> Vec<String> {
    all_values(&dump_with_file(&rtu_log(&[read(1, 3, 10, &[2301, -15i16 as u16, 0x420E, 0])]), name, content))
}

#[test]
fn lists_of_many_makes_read_alike() {
    for list in [
        "Address,Name,Type,Scale,Unit\n10,Voltage,uint16,0.1,V\n11,Temperature,int16,0.1,°C\n12,Power,float32,,kW",
        "sep=;\nZähler; Stand 2024\n\nAdresse;Bezeichnung;Datentyp;Faktor;Einheit\n40011;Voltage;WORD;0,1;V\n;;;;\n\
         40012;Temperature;INT;0,1;°C\n40013;Power;REAL;1;kW",
        "Register\tDescription\tFormat\tUnits\n0x000A\tVoltage\tU16\t0.1V\n000BH\tTemperature\tS16\t0,1 °C\n0x0C-0x0D\tPower\tIEEE 754\tkW",
        "| Signal | Addr (hex) | Data type | Gain | Unit |\n|--|--|--|--|--|\n| Voltage | A | unsigned 16 bit | 10 | V |\n\
         | Temperature | B | Signed Int 16 | 10 | °C |\n| Power | C | 32-bit float | 1 | kW |",
        "Register,Offset,Parameter,Type,Unit\n400011,10,Voltage,ushort,V/10\n400012,11,Temperature,short,°C x 0.1\n400013,12,Power,>f,kW",
        "Address,Parameter Number,Description,Format,Unit\n40011,1,Voltage,u16,0.1 V\n40012,2,Temperature,i16,0.1 °C\n40013,3,Power,f32,kW",
        "Tag Name,Address,Data Type,Unit\nVoltage,400011,Word,0.1 V\nTemperature,400012,Short,0.1 °C\nPower,400013,Float,kW\n\
         Run,400100.0,Boolean,\nTrip,400100.1,Boolean,",
        "Object designation,Modbus Register,Point Address,Division factor,Unit,Information\nVoltage,>H,10,10,V,any\n\
         Temperature,>h,11,10,°C,\nPower,>f,12,1,kW,",
        "Register,Offset,Type,Multiplier,Unit\nVoltage,10,UINT,1/10,V\nTemperature,11,int16_t,x0.1,°C\nPower,12,Float ABCD,-,kW",
        "Address,Register,Name,FC,Type,Scale,Unit\n10,11,Voltage,03,,1E-1,V\n11,12,Temperature,3/4,i16,/10,°C\n12,13,Power,FC3,f32,,kW",
        "Register,Offset,Name,Type,Size,Decimals,Unit\n11,10,Voltage,uint,2,1,V\n12,11,Temperature,int,2,1,°C\n13,12,Power,float,4,2,kW",
        "Address,Name,Type,Scale factor,Unit\n１０,Voltage,u16,-1,V\n11,Temperature,i16,-1,°C\n12,Power,f32,0,kW",
        "Name,Address,Type,Scale,Unit\nInput registers\nOther,10\nHolding registers\nVoltage,10.0,,0.1,V\nTemperature,11,sint16,\"0,1\",°C\nPower,12,single,,kW",
    ] {
        assert_eq!(meter_values("map.csv", list), METER, "{list}");
    }
}

#[test]
fn lengths_that_would_make_the_values_overlap_are_no_registers() {
    let list = "Register,Title,Size\n10,A,2\n11,B,2\n12,C,2";
    assert_eq!(meter_values("map.csv", list), ["A = 2301", "B = 65521", "C = 16910"]);
}

#[test]
fn a_scale_that_may_divide_is_mentioned_and_can_be_overruled() {
    let folder = Scratch::new();
    let list = folder.file("map.csv", "Address,Name,Scalefactor,Unit\n10,Voltage,10,V\n11,Mode,1,0=Off 1=On");
    assert!(run(bustap().arg("dissectors").arg(&list)).stdout.contains(",scale=multiply"));
    for (option, voltage) in [("", "230.1"), (",scale=divide", "230.1"), (",scale=multiply", "23010")] {
        let records = dump_rtu(&[read(1, 3, 10, &[2301, 1])], &format!("{}{option}", list.display()));
        assert_eq!(all_values(&records), [&format!("Voltage = {voltage} V"), "Mode = 1 (On)"]);
    }
}

#[test]
fn types_may_name_their_order() {
    // The registers are FFF1 420E.
    for (name, value) in [("S32 MSW", "-966130"), ("U_DWORD_R", "1108279281"), ("uint32_le", "239268351")] {
        assert_eq!(
            meter_values("map.csv", format!("Address,Name,Type\n11,N,{name}")),
            [format!("N = {value}")]
        );
    }
}

#[test]
fn encodings_read_alike() {
    let list = "Address;Name;Type;Unit\r\n10;Voltage;u16;0,1 V\r\n11;Temperature;s16;0,1 °C\r\n12;Power;float;kW\r\n";
    let utf16 = [0xFEFF].into_iter().chain(list.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let latin = list.chars().map(|character| character as u8).collect();
    for bytes in [utf16, latin, format!("\u{FEFF}{list}").into_bytes()] {
        assert_eq!(meter_values("map.txt", bytes), METER);
    }
}

#[test]
fn the_user_has_the_last_word() {
    let list = "Address,Name,Type\n11,First,u16\n13,Wide,u32";
    assert_eq!(meter_values("map.csv", list), ["First = 65521"]);
    assert_eq!(meter_values("map.csv,addresses=1,order=CDAB", list), ["First = 2301", "Wide = 16910"]);
    assert_eq!(meter_values("map.csv,table=input", list), [""; 0]);
    let high = rtu_log(&[read(1, 3, 40001, &[5])]);
    assert_eq!(
        all_values(&dump_with_file(&high, "map.csv,addresses=0", "Address,Name\n40001,High")),
        ["High = 5"]
    );
}

#[test]
fn modicon_addresses_name_their_table() {
    let list = "Address,Name,Type\n1,Pump,bool\n10001,Door,bool\n30001,Level,\n40001,Limit,";
    let bit = |function| [vec![1, function, 0, 0, 0, 1], vec![1, function, 1, 1]];
    let log = rtu_log(&[bit(1), bit(2), read(1, 4, 0, &[3]), read(1, 3, 0, &[4])]);
    assert_eq!(
        all_values(&dump_with_file(&log, "map.csv", list)),
        ["Pump = 1", "Door = 1", "Level = 3", "Limit = 4"]
    );
}

#[test]
fn reads_bits_labels_and_strings() {
    let list = r#"register,name,data type,values
10.b8,High byte,8bit,"{""8"": ""eight, or so""}"
10.2,Third bit,bit,0=Off; 1=On
11,Alarms,16BIT_FLAGS,"bit0: Hot, bit1: Cold"
12~13,Text,ASCII,"#;
    let flags = "Alarms = 65521 (Hot, bit 4, bit 5, bit 6, bit 7, bit 8, bit 9, bit 10, bit 11, bit 12, bit 13, bit 14, bit 15)";
    assert_eq!(
        meter_values("map.csv", list),
        ["High byte = 8 (eight, or so)", "Third bit = 1 (On)", flags, "Text = B\u{E}"]
    );
}

#[test]
fn says_how_addresses_were_read_and_names_each_row_left_out() {
    let folder = Scratch::new();
    let list = "Address,Name,Type,Scale\n40001,A\n\nsoon,B\n40003,C,quaternion\n40004,D,,\"1,000\"\n40005,\n40006,F,string\n70000,G\n40008,H,,1,5";
    let output = run(bustap()
        .args(["dump", "--hex", "01 03 00 00 00 0A C5 CD", "--device"])
        .arg(folder.file("map.csv", list)));
    for expected in [
        "in 40001 style",
        "line 4: 'soon' is not an address",
        "line 5: C: 'quaternion' is no known type",
        "line 6: D: cannot read the scale '1,000'",
        "line 7: address 40005 has no name",
        "line 8: F: a string needs a length",
        "line 10: H: the row has more cells than the header",
        "line 9: G: the address 70000 is not in the style of 40001",
    ] {
        assert!(output.stderr.contains(expected), "{expected}: {}", output.stderr);
    }
    assert!(
        refusal_of(bustap().arg("dissectors").arg(folder.file("none.csv", "1,2\n3,4")))
            .contains("no header row")
    );
}

#[test]
fn an_open_quote_is_refused() {
    let folder = Scratch::new();
    let list = folder.file("map.csv", "Address,Name\n1,A\n2,\"B\n3,C\n");
    assert!(refusal_of(bustap().arg("dissectors").arg(list)).contains("line 3: a quote is not closed"));
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_lists() {
    let values = |name: &str, exchange| all_values(&dump_rtu(&[exchange], recording(name).to_str().unwrap()));
    let eg4 = values("maps/eg4-v58-input.csv", read(1, 4, 4, &[532, 0x6432]));
    assert_eq!(eg4, ["Vbat = 53.2 V", "SOC = 50 %", "SOH = 100 %"]);
    let srne = values("maps/srne-v3.9-holding.csv", read(1, 3, 0x102, &[266, 0x1985]));
    assert_eq!(
        srne,
        [
            "Charging current to battery = 2.66 A",
            "Controller temperature = -5 C",
            "Battery temperature = 25 C"
        ]
    );
    assert_eq!(values("maps/volttron-ion6200.csv", read(1, 3, 137, &[3456, 12])), ["kwh_del = 123456 kWh"]);
}
