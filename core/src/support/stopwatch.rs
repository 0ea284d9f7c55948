//! Readings of real time as plain numbers, which fit in an atomic. Each is 0 where there is no clock.

/// Nanoseconds since the first reading.
#[cfg(any(feature = "timings", not(target_os = "linux")))]
pub(crate) fn nanos() -> u64 {
    use std::sync::LazyLock;
    use std::time::Instant;

    static FIRST: LazyLock<Option<Instant>> = LazyLock::new(super::real_time::now);
    FIRST.map_or(0, |first| u64::try_from(first.elapsed().as_nanos()).unwrap_or(u64::MAX).max(1))
}

/// Milliseconds since some time, to within a few. On Linux it is several times as quick as `nanos`.
#[inline]
pub(crate) fn millis() -> u64 {
    #[cfg(target_os = "linux")]
    return super::os::coarse_millis();
    #[cfg(not(target_os = "linux"))]
    nanos().div_ceil(1_000_000)
}
