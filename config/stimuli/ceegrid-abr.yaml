description: Jittered clicks of alternating polarity to one ear, at two levels 30 dB apart.
also_called: [alternating-clicks]
calibration: The paper used 100 dB peSPL for the louder clicks.
trials: 3000
interval_ms: [90, 110]
alternating: true
conditions:
  click70: {code: 1, level_db: 70, ear: right, click: &click {duration_ms: 0.08}}
  click100: {code: 2, level_db: 100, ear: right, click: *click}
