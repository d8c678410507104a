//! Tries bytes as the request again, and as the reply with something done to it.

use super::trial::Trial;
use crate::stats::is_pulse;

/// A driver that switches leaves up to this many bytes, and one that is late loses this many.
const MOST_STRAYS: usize = 2;
const MOST_LOST: usize = 3;
/// The search for a flipped bit is slow.
const LONGEST_SEARCHED: usize = 300;

pub fn without_leading_strays(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take(MOST_STRAYS).take_while(|&&byte| is_pulse(byte)).count()..]
}

/// Whether the bytes are the request in part, with a damaged start, or with zeros that have turned to ones.
pub fn is_echo(request: &[u8], bytes: &[u8]) -> bool {
    let bare = without_leading_strays(bytes);
    let common_end = bytes.iter().rev().zip(request.iter().rev()).take_while(|(a, b)| a == b).count();
    let is_piece = |piece: &[u8]| piece.len() >= 4 && request.windows(piece.len()).any(|own| own == piece);
    let shifts = (0..=MOST_STRAYS)
        .flat_map(|skip| [(bytes.get(skip..), Some(request)), (Some(bytes), request.get(skip..))]);
    is_piece(bare)
        || (common_end >= 3 && bytes.len() <= request.len() + MOST_STRAYS)
        || shifts.filter_map(|(got, sent)| got.zip(sent)).any(|(got, sent)| is_copy(sent, got))
}

fn is_copy(sent: &[u8], got: &[u8]) -> bool {
    /// The most that chance may have to do with it.
    const CHANCE: f64 = 0.01;
    let len = got.len().min(sent.len());
    if len < 5 || got.len() > sent.len() + 1 || sent.len() > len + MOST_LOST {
        return false;
    }
    let pairs = || sent.iter().zip(got);
    let ones = |bytes: &[u8]| bytes[..len].iter().map(|byte| byte.count_ones()).sum::<u32>();
    let density = f64::from(ones(got)) / (8 * len) as f64;
    let keeps_ones =
        pairs().all(|(sent, got)| sent & got == *sent) && density.powi(ones(sent) as i32) < CHANCE;
    keeps_ones
        || (len >= 6 && len + 1 >= sent.len() && pairs().filter(|(sent, got)| sent != got).count() <= 1)
}

/// The number of data bits, if the bytes are the request or its reply without their high bits.
pub fn data_bits(trial: &mut Trial, request: &[u8], bytes: &[u8]) -> Option<u8> {
    let (body, &[first, second]) = bytes.split_last_chunk().filter(|(body, _)| body.len() >= 3)?;
    (5..8).find(|&bits| {
        let mask = (1u8 << bits) - 1;
        let highs = || (0..=u8::MAX).filter(move |high| high & mask == 0);
        let is_request = bytes != request && bytes.iter().copied().eq(request.iter().map(|byte| byte & mask));
        // Data with a high bit is beyond repair, but so many bytes without one are telling enough.
        let is_plain = bits == 5
            && bytes.len() >= 7
            && request.iter().take(2).map(|byte| byte & mask).eq(bytes[..2].iter().copied());
        bytes.iter().all(|&byte| byte <= mask)
            && (is_request
                || highs()
                    .any(|a| highs().any(|b| trial.is_reply(&[body, &[first | a, second | b]].concat())))
                || (is_plain && first != 0 && second != 0 && first != second && body.len() >= 9))
    })
}

/// Whether the reply is whole but for its first bytes, which are missing or damaged.
pub fn lacks_start(trial: &mut Trial, request: &[u8], bytes: &[u8]) -> bool {
    let heads = (1..=MOST_LOST).filter_map(|lost| request.get(..lost));
    heads.flat_map(|head| (0..=MOST_STRAYS).map(move |skip| (head, skip))).any(|(head, skip)| {
        let Some(rest) = bytes.get(skip..).filter(|rest| rest.len() >= 3) else { return false };
        let mut whole = [head, rest].concat();
        (0..=u8::MAX).any(|byte| {
            whole[head.len() - 1] = byte;
            trial.reply_len(&whole).is_some_and(|len| len + MOST_STRAYS >= whole.len())
        })
    })
}

/// Whether the reply is whole but for its last byte.
pub fn lacks_last(trial: &mut Trial, bytes: &[u8]) -> bool {
    let mut whole = [bytes, &[0]].concat();
    (0..=u8::MAX).any(|byte| {
        whole[bytes.len()] = byte;
        trial.is_reply(&whole)
    })
}

/// Whether a terminal driver has been at the reply: it takes XON and XOFF out, and changes line ends.
pub fn is_cooked(trial: &mut Trial, bytes: &[u8]) -> bool {
    const CHANGES: [(&[u8], &[u8]); 6] =
        [(b"", b"\x11"), (b"", b"\x13"), (b"", b"\r"), (b"\n", b"\r"), (b"\r", b"\n"), (b"\r\n", b"\n")];
    (0..=bytes.len().min(LONGEST_SEARCHED)).any(|at| {
        let (before, after) = bytes.split_at(at);
        let mut restored =
            CHANGES.iter().filter_map(|(got, sent)| Some([before, sent, after.strip_prefix(*got)?].concat()));
        restored.any(|whole| trial.is_reply(&whole))
    })
}

pub fn is_one_bit_from_good(trial: &mut Trial, bytes: &[u8]) -> bool {
    let mut changed = bytes.to_vec();
    (0..bytes.len().min(LONGEST_SEARCHED) * 8).any(|bit| {
        changed[bit / 8] ^= 1 << (bit % 8);
        let is_good = trial.is_reply(&changed);
        changed[bit / 8] = bytes[bit / 8];
        is_good
    })
}
