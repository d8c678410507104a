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
    /// A scale that the user says divides, even where it is below 1.
    Inverse,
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
}

/// Headers in lower case, without spaces or punctuation. `*` stands for anything. The first match
/// gives a column its meaning, and of two columns with one meaning the earlier match is preferred.
const HEADERS: &[(Option<Column>, &str)] = &[
    (
        None,
        "unitid slave* deviceaddress deviceid endaddr* endreg* fullscale* default* min max minimum maximum uniqueid deviceclass information*",
    ),
    (Some(Column::WordOrder), "*wordorder* *wordswap* swap* *wortreihenfolge* mixedendian"),
    (Some(Column::ByteOrder), "*byteorder* *endian* order *reihenfolge*"),
    (Some(Column::Writable), "*writable *writeable write schreibbar"),
    (
        Some(Column::Table),
        "*table registertype regtype modbustype objecttype inputtype registertyp fc fcs *functioncode* \
        funccode function func funktionscode area space bank 功能码",
    ),
    (
        Some(Column::Access),
        "*access* rw ro readwrite* permission* attribute* mode zugriff* acceso accès 读写* доступ",
    ),
    (Some(Column::Type), "*datatype* *type *format* *typ tipo* encoding *类型 тип*"),
    (Some(Column::Bytes), "bytes *lengthbytes *sizebytes bytecount numberofbytes"),
    (
        Some(Column::Registers),
        "length* len size* count words registers regs quantity qty n*ofreg* n*ofwords numreg* \
        registercount wordcount länge laenge anzahl* longitud longueur 长度 длина",
    ),
    (Some(Column::Bit), "bit bits bitno bitnumber bitoffset bitposition bitindex"),
    (Some(Column::Signed), "signed"),
    (Some(Column::Decimals), "decimals decimalplace* decimalpoint* *kommastellen 小数*"),
    (Some(Column::Exponent), "*exponent poweroften"),
    (Some(Column::Divisor), "gain *divisor* divider divide* division* teiler 增益"),
    (
        Some(Column::Scale),
        "*scal* sf *factor* *faktor* multipl* resolution transform coefficient ratio skalierung \
        auflösung escala fator facteur échelle fattore 系数 倍率 множитель",
    ),
    (Some(Column::Unit), "unit* *unit *units uom einheit* unidad* unité unite unità 单位 ед*"),
    (
        Some(Column::Name),
        "name *name* *designation label tag title bezeichnung nombre nome nom *名称 имя название наименование",
    ),
    (
        Some(Column::Address),
        "*addr* *adress* adr* *dirección* direccion* endereço* indirizzo* *地址 адрес* hex dec decimal",
    ),
    (
        Some(Column::Description),
        "*descr* beschreibung meaning bedeutung content comment* note* remark* kommentar \
        bemerkung* 描述 说明 описание",
    ),
    (
        Some(Column::Address),
        "*register* reg regno regnr regnum* regist* registre modbus start 寄存器 регистр*",
    ),
    (
        Some(Column::Name),
        "parameter* variable* signal* point datapoint item measurement field größe messwert параметр",
    ),
    (Some(Column::Offset), "*offset*"),
    (Some(Column::Values), "*values value* enum* options states range werte*"),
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
fn classify(header: &str) -> Option<(Column, usize)> {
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
    let is_in_bytes = column == Some(Column::Registers) && plain(header).contains("byte");
    Some((if is_in_bytes { Column::Bytes } else { column? }, rank))
}

/// The columns of a row, if it can be the header.
pub fn header_columns(cells: &[String]) -> Option<Vec<(Column, usize)>> {
    let mut columns: Vec<_> =
        cells.iter().enumerate().filter_map(|(index, cell)| Some((classify(cell)?, index))).collect();
    columns.sort_by_key(|((_, rank), _)| *rank);
    let count = |wanted: &[Column]| columns.iter().filter(|((column, _), _)| wanted.contains(column)).count();
    let (addresses, names) =
        (count(&[Column::Address, Column::Offset]), count(&[Column::Name, Column::Description]));
    (addresses > 0 && addresses + names > 1)
        .then(|| columns.iter().map(|&((column, _), index)| (column, index)).collect())
}
