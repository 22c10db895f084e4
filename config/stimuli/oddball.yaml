description: Tones of 1 kHz, with one of 4 kHz after every 3 to 5.
calibration: The paper used 85 to 90 dB SPL.
trials: 70
runs: 2
interval_ms: [500, 1500]  # the tone, and 800 ± 500 ms of silence
order: oddball
conditions:
  standard: {code: 1, tone: {frequency_hz: 1000, duration_ms: 200, ramp_ms: 10}}
  deviant: {code: 2, tone: {frequency_hz: 4000, duration_ms: 200, ramp_ms: 10}}
