//! A stream keeps a big number as a sign and a magnitude; `DataSerializer` wants other forms.

/// Finding the digits takes quadratic time.
const MAX_DECIMAL_BYTES: usize = 1024;

fn negate(bytes: &mut [u8]) {
    let mut carry = true;
    for byte in bytes.iter_mut().rev() {
        (*byte, carry) = (!*byte).overflowing_add(carry.into());
    }
}

/// The shortest big-endian two's complement.
pub(super) fn twos_complement(is_negative: bool, magnitude: &[u8]) -> Vec<u8> {
    let mut bytes = [&[0], magnitude].concat();
    if is_negative {
        negate(&mut bytes);
    }
    let padding =
        bytes.windows(2).take_while(|pair| matches!(pair, [0, 0..=0x7F] | [0xFF, 0x80..=0xFF])).count();
    bytes.split_off(padding)
}

fn digits(magnitude: &[u8]) -> String {
    const BASE: u64 = 10_u64.pow(16);
    // The least significant comes first.
    let mut groups = vec![0_u64];
    for &byte in magnitude {
        let mut carry = u64::from(byte);
        for group in &mut groups {
            let sum = *group * 256 + carry;
            (*group, carry) = (sum % BASE, sum / BASE);
        }
        if carry != 0 {
            groups.push(carry);
        }
    }
    let mut groups = groups.iter().rev();
    let first = groups.next().map(u64::to_string);
    first.into_iter().chain(groups.map(|group| format!("{group:016}"))).collect()
}

/// The text that Java gives `unscaled`, in two's complement, divided by ten to the power of `scale`.
pub(super) fn decimal_text(unscaled: &[u8], scale: i32) -> Option<String> {
    if unscaled.len() > MAX_DECIMAL_BYTES {
        return None;
    }
    let is_negative = *unscaled.first()? >= 0x80;
    let mut magnitude = unscaled.to_vec();
    if is_negative {
        negate(&mut magnitude);
    }
    let mut text = digits(&magnitude);
    let exponent = text.len() as i64 - 1 - i64::from(scale);
    match usize::try_from(scale) {
        Ok(0) => {}
        Ok(places) if exponent >= -6 => {
            text.insert_str(0, &"0".repeat((places + 1).saturating_sub(text.len())));
            text.insert(text.len() - places, '.');
        }
        _ => {
            if text.len() > 1 {
                text.insert(1, '.');
            }
            text += &format!("E{exponent:+}");
        }
    }
    Some(if is_negative { format!("-{text}") } else { text })
}
