//! A gzip file that is complete after each flush, so that nothing has to end it.

use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};

/// Of RFC 1952: deflate, with no name or time, from an unknown system.
const HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];
const EMPTY_LAST_BLOCK: [u8; 2] = [0x03, 0x00];
/// A file that nobody flushes is written in pieces of this size.
const MOST_PENDING: usize = 1 << 20;

pub fn is_named_gzip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// Each flush writes the new data over the old trailer, and a new trailer behind it. Separate members would
/// do as well, but hardly compress the frame or two between the flushes of a live capture.
pub struct Gzip<F> {
    file: F,
    encoder: DeflateEncoder<Vec<u8>>,
    crc: Crc,
    trailer: Vec<u8>,
    /// The length of the file as of the last flush that succeeded.
    size: u64,
}

impl<F: Write + Seek> Gzip<F> {
    pub fn new(file: F) -> Self {
        let encoder = DeflateEncoder::new(HEADER.into(), Compression::default());
        Self { file, encoder, crc: Crc::new(), trailer: Vec::new(), size: 0 }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn get_ref(&self) -> &F {
        &self.file
    }

    fn write_over_trailer(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let at = self.file.seek(SeekFrom::Start(self.size - self.trailer.len() as u64))?;
        self.file.write_all(bytes).map(|()| at + bytes.len() as u64)
    }
}

impl<F: Write + Seek> Write for Gzip<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.encoder.get_ref().len() >= MOST_PENDING {
            self.flush()?;
        }
        self.crc.update(bytes);
        self.encoder.write_all(bytes).map(|()| bytes.len())
    }

    /// If this fails, the file up to `size` is as it was before.
    fn flush(&mut self) -> io::Result<()> {
        self.encoder.flush()?;
        let trailer =
            [&EMPTY_LAST_BLOCK[..], &self.crc.sum().to_le_bytes(), &self.crc.amount().to_le_bytes()].concat();
        let mut bytes = std::mem::take(self.encoder.get_mut());
        bytes.extend(&trailer);
        match self.write_over_trailer(&bytes) {
            Ok(size) => (self.size, self.trailer) = (size, trailer),
            Err(error) => {
                let _ = self.write_over_trailer(&self.trailer.clone());
                return Err(error);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Read};

    use super::*;

    #[test]
    fn the_file_is_whole_after_every_flush_and_after_one_that_fails() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut disk, mut flushed) = (vec![0u8; 20_000], Vec::<u8>::new());
        let mut gzip = Gzip::new(Cursor::new(&mut disk[..]));
        let mut has_room = true;
        while has_room {
            let bytes: Vec<_> = (0..random.usize(..600)).map(|_| random.u8(..8)).collect();
            has_room = gzip.write_all(&bytes).and_then(|()| gzip.flush()).is_ok();
            flushed.extend(bytes.iter().filter(|_| has_room));
            let (file, mut unpacked) = (&gzip.get_ref().get_ref()[..gzip.size() as usize], Vec::<u8>::new());
            flate2::read::MultiGzDecoder::new(file).read_to_end(&mut unpacked).unwrap();
            assert_eq!(unpacked, flushed);
        }
        assert!(flushed.len() > 30_000);
    }
}
