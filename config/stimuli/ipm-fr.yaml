# 41 Hz is 168 cycles in a trial of 4.096 s, and 520 Hz is 2130, so every trial is the same.
# At 41.000 Hz the response would turn nearly five times over the record, and average away.
description: A 520 Hz tone with 41 Hz AM, whose interaural phase flips at every sixth minimum.
also_called: [ipm]
calibration: The paper used 80 dB SPL.
trials: 75
interval_ms: [4096, 4096]
order: files
conditions:
  ipm22:
    code: 1
    ipm: &ipm {carrier_hz: 520.01953125, modulation_hz: 41.015625, cycles_per_flip: 6, depth_deg: 22.5}
  ipm45: {code: 2, ipm: {<<: *ipm, depth_deg: 45}}
  ipm90: {code: 3, ipm: {<<: *ipm, depth_deg: 90}}
  ipm112: {code: 4, ipm: {<<: *ipm, depth_deg: 112.5}}
  ipm135: {code: 5, ipm: {<<: *ipm, depth_deg: 135}}
  diotic45: {code: 6, ipm: {<<: *ipm, depth_deg: 45, diotic: true}}
  diotic112: {code: 7, ipm: {<<: *ipm, depth_deg: 112.5, diotic: true}}
