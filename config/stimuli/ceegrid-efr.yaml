description: Bursts of noise with 120 Hz AM to one ear, broad or one octave wide at 4 kHz.
also_called: [am-noise]
calibration: The paper used 70 dB SPL for the broad band.
trials: 1000
interval_ms: [490, 510]  # the burst, and 100 ± 10 ms of silence
conditions:
  broad:
    code: 1
    ear: right
    am_noise: &noise {band_hz: [50, 16000], modulation_hz: 120, depth: 0.95, duration_ms: 400, ramp_ms: 5}
  narrow: {code: 2, ear: right, am_noise: {<<: *noise, band_hz: [2828, 5657]}}
