description: A 400 Hz tone that moves to 410 Hz (left) and 390 Hz (right) for 50 ms, once a second.
also_called: [beats, binaural-beats]
calibration: The paper used 75 dB SPL.
trials: 1024
interval_ms: [1000, 1000]
conditions:
  beat: {code: 1, beat: {carrier_hz: 400, shift_hz: 10, duration_ms: 50}}
