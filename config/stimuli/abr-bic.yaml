description: Jittered rarefaction clicks to the left ear, the right ear and both, in random order.
also_called: [clicks, click]
calibration: The paper used 95 dB peSPL.
trials: 10440
interval_ms: [55, 65]
order: random
conditions:
  left: {code: 1, ear: left, click: &click {duration_ms: 0.1}}
  right: {code: 2, ear: right, click: *click}
  both: {code: 3, ear: both, click: *click}
