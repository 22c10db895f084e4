description: Clicks of alternating polarity to one ear, in a file for each level.
also_called: [click-levels]
calibration: Set the 80dB file to 80 dB on your clinical scale.
trials: 2000
interval_ms: [25, 29]
order: files
alternating: true
bits: 24
conditions:
  80dB: {code: 1, level_db: 80, ear: right, click: &click {duration_ms: 0.1}}
  70dB: {code: 2, level_db: 70, ear: right, click: *click}
  60dB: {code: 3, level_db: 60, ear: right, click: *click}
  50dB: {code: 4, level_db: 50, ear: right, click: *click}
  40dB: {code: 5, level_db: 40, ear: right, click: *click}
  30dB: {code: 6, level_db: 30, ear: right, click: *click}
  20dB: {code: 7, level_db: 20, ear: right, click: *click}
  10dB: {code: 8, level_db: 10, ear: right, click: *click}
  0dB: {code: 9, level_db: 0, ear: right, click: *click}
