//! Rounding samples to the whole numbers that files hold.

#[inline]
pub(crate) fn to_eight_bits(sample: f32) -> u8 {
    nearest_whole(sample * 255.0, 255.0) as u8
}

#[inline]
pub(crate) fn to_sixteen_bits(sample: f32) -> u16 {
    nearest_whole(sample * 65535.0, 65535.0) as u16
}

/// Rounds into 0..=`most` in the low bits. Adding 2^23 does that, and unlike a cast it vectorises.
#[inline(always)]
pub(crate) fn nearest_whole(value: f32, most: f32) -> u32 {
    (value.clamp(0.0, most) + 8_388_608.0).to_bits()
}
