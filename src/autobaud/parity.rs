//! Tells the parity of a bus that can already be read.
//!
//! Which bytes are marked would tell it, but FTDI's driver and Windows mark all that came with a bad one.
//! So the parities are tried, and the one without marks is kept.

use anyhow::Result;

use crate::stream::{Format, Parity};

/// The format at which a bus was read, and the share of its bytes that were marked as damaged.
#[derive(Clone, Copy)]
pub struct Marked {
    pub format: Format,
    pub share: f64,
}

/// `listen` gives the marked share at a format, if the adapter has that and the bus can be read with it.
pub fn choose(first: Marked, mut listen: impl FnMut(Format) -> Result<Option<f64>>) -> Result<Format> {
    let mut best = first;
    // Mark parity looks like a second stop bit, so it reads as none.
    for parity in [Parity::Even, Parity::Odd, Parity::None, Parity::Space] {
        let format = Format { parity, ..first.format };
        // Noise marks some bytes at every setting, and more at one time than at another.
        if best.share > 0.0
            && format != first.format
            && let Some(share) = listen(format)?.filter(|&share| share < best.share / 2.0)
        {
            best = Marked { format, share };
        }
    }
    Ok(best.format)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bit after the data. Without parity, that is the stop bit.
    fn ninth_bit(parity: Parity, byte: u8) -> bool {
        let is_odd = byte.count_ones() % 2 == 1;
        match parity {
            Parity::Even => is_odd,
            Parity::Odd => !is_odd,
            Parity::Space => false,
            Parity::None | Parity::Mark => true,
        }
    }

    #[test]
    fn the_parity_is_found_however_many_bytes_are_marked_with_a_bad_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for sent in [Parity::None, Parity::Even, Parity::Odd, Parity::Space] {
            for (packet, noise) in (1..=10).flat_map(|packet| [(packet, 0.0), (packet, 0.01)]) {
                let mut listen = |format: Format| {
                    let mut is_bad = || {
                        let byte = random.u8(..);
                        ninth_bit(sent, byte) != ninth_bit(format.parity, byte) || random.f64() < noise
                    };
                    (0..200).filter(|_| (0..packet).any(|_| is_bad())).count() as f64 / 200.0
                };
                let first = Marked { format: Format::default(), share: listen(Format::default()) };
                let found = choose(first, |format| Ok(Some(listen(format)))).unwrap();
                assert_eq!(found.parity, sent, "{packet} bytes a packet, noise {noise}");
            }
        }
    }
}
