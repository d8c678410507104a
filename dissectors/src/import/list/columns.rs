//! The meaning of each column, by its header.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Address,
    Name,
    Description,
    Type,
    Table,
    Unit,
    Scale,
    Divisor,
    /// The scale as a power of ten.
    Exponent,
    Decimals,
    Offset,
    Registers,
    Bytes,
    Bit,
    Signed,
    Access,
    Writable,
    ByteOrder,
    WordOrder,
    Values,
    Min,
    Max,
    /// A scale that does not apply to a float.
    Resolution,
    Formula,
    /// The unit that a row is for.
    Station,
    /// Known to change no value.
    Ignored,
}

/// Headers in lower case, without spaces or punctuation. `*` stands for anything. The first match
/// gives a column its meaning, and of two columns with one meaning the earlier match is preferred.
const HEADERS: &[(Column, &str)] = &[
    (Column::Station, "unitid slave slaveid slaveaddr* deviceaddress deviceid"),
    (Column::Min, "min minimum minval* minimumval* lowerlimit* rangemin* minwert 最小*"),
    (Column::Max, "max maximum maxval* maximumval* upperlimit* rangemax* maxwert 最大*"),
    (
        Column::Ignored,
        "skip slave* endaddr* endreg* fullscale* default* factory* uniqueid deviceclass information* step* \
        increment* *interval* *version* example* poll* scan*",
    ),
    (Column::Formula, "*formula* formel expression equation calculation conversion* umrechnung"),
    (Column::Resolution, "resolution auflösung precision accuracy 精度 分辨率"),
    (Column::WordOrder, "*wordorder* *wordswap* swap* *wortreihenfolge* mixedendian"),
    (Column::ByteOrder, "*byteorder* *endian* order *reihenfolge*"),
    (Column::Writable, "*writable *writeable write schreibbar"),
    (
        Column::Table,
        "*table registertype regtype modbustype objecttype inputtype registertyp fc fcs *functioncode* \
        funccode function func funktionscode area space bank 功能码",
    ),
    (
        Column::Access,
        "*access* rw ro readwrite* permission* attribute* mode zugriff* acceso accès 读写* доступ",
    ),
    (Column::Type, "*datatype* *type *format* *typ tipo* encoding *类型 тип*"),
    (Column::Bytes, "bytes *lengthbytes *sizebytes bytecount numberofbytes"),
    (
        Column::Registers,
        "length* len size* count words registers regs quantity qty n*ofreg* n*ofwords numreg* \
        registercount wordcount länge laenge anzahl* longitud longueur 长度 длина",
    ),
    (Column::Bit, "bit bits bitno bitnumber bitoffset bitposition bitindex"),
    (Column::Signed, "signed sign"),
    (Column::Decimals, "decimals decimalplace* decimalpoint* *kommastellen 小数*"),
    (Column::Exponent, "*exponent poweroften"),
    (Column::Divisor, "gain *divisor* divider divide* division* teiler 增益"),
    (
        Column::Scale,
        "*scal* sf *factor* *faktor* multipl* mult transform coefficient ratio skalierung \
        escala fator facteur échelle fattore 系数 倍率 множитель",
    ),
    (Column::Unit, "unit* *unit *units uom einheit* unidad* unité unite unità 单位 ед*"),
    (
        Column::Name,
        "name *name* *designation label tag title bezeichnung nombre nome nom *名称 имя название наименование",
    ),
    (
        Column::Address,
        "*addr* *adress* adr* *dirección* direccion* endereço* indirizzo* *地址 адрес* hex dec decimal",
    ),
    (
        Column::Description,
        "*descr* beschreibung meaning bedeutung content comment* note* remark* kommentar \
        bemerkung* 描述 说明 описание",
    ),
    (Column::Address, "*register* reg regno regnr regnum* regist* registre modbus start 寄存器 регистр*"),
    (
        Column::Name,
        "parameter* variable* signal* point datapoint item measurement field größe messwert параметр",
    ),
    (Column::Offset, "*offset*"),
    (Column::Values, "*values value* enum* options states *range* *bereich werte* 范围"),
];

fn matches(pattern: &str, header: &str) -> bool {
    match pattern.split_once('*') {
        None => pattern == header,
        Some((start, rest)) => header.strip_prefix(start).is_some_and(|header| {
            header
                .char_indices()
                .map(|(at, _)| at)
                .chain([header.len()])
                .any(|at| matches(rest, &header[at..]))
        }),
    }
}

/// The meaning of a header, and its rank among headers with that meaning.
pub fn classify(header: &str) -> Option<(Column, usize)> {
    let plain = |text: &str| -> String {
        text.chars()
            .take(60)
            .filter(|character| character.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect()
    };
    let find = |header: String| {
        let patterns =
            HEADERS.iter().flat_map(|(column, list)| list.split_whitespace().map(move |one| (column, one)));
        patterns
            .zip(0..)
            .find(|((_, pattern), _)| matches(pattern, &header))
            .map(|((column, _), rank)| (*column, rank))
    };
    let (column, rank) = find(plain(header.split(['(', '[']).next()?)).or_else(|| find(plain(header)))?;
    let is_in_bytes = column == Column::Registers && plain(header).contains("byte");
    Some((if is_in_bytes { Column::Bytes } else { column }, rank))
}

/// The meanings of titles with their indexes, the preferred ones first.
pub fn meanings(titles: &[String]) -> Vec<(Column, usize)> {
    let mut columns: Vec<_> =
        titles.iter().enumerate().filter_map(|(index, title)| Some((classify(title)?, index))).collect();
    columns.sort_by_key(|((_, rank), _)| *rank);
    columns.into_iter().map(|((column, _), index)| (column, index)).collect()
}

/// How many of a row's cells are known titles, if it can be the header.
pub fn header_score(cells: &[String]) -> Option<usize> {
    let is_number = |cell: &&String| cell.starts_with(|first: char| first.is_ascii_digit());
    let numbers = cells.iter().filter(is_number).count();
    let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
    if 4 * numbers >= filled || filled < 2 {
        return None;
    }
    let columns = meanings(cells);
    let has_address = columns.iter().any(|(column, _)| matches!(column, Column::Address | Column::Offset));
    (columns.len() > 3 * numbers + if has_address { 0 } else { 2 }).then_some(columns.len())
}
