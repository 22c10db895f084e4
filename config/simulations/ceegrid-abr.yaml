# Waves I, III and V, later and smaller at 70 dB. The effect is smaller waves in the older group.
tasks: {abr: {}}
sizes:
  tiny: {subjects: 6, sampling_hz: 8192, trials: 120, noise: 0.03}
  paper:
    subjects: 27
    sampling_hz: 16384
    trials: 3000
    spare_electrodes: [Fp1, AF7, AF3, F1, F3, F5, F7, FT7, FC5, FC3, FC1, C1, C3, C5, T7, TP7, CP5, CP3,
                       CP1, P1, P3, P5, P7, P9, PO7, PO3, O1, Iz, Oz, POz, Pz, CPz, Fpz, Fp2, AF8, AF4,
                       AFz, Fz, F2, F4, F6, F8, FT8, FC6, FC4, FC2, FCz, C2, C4, C6, T8, TP8, CP6, CP4,
                       CP2, P2, P4, P6, P8, P10, PO8, PO4, O2]
format: bdf
electrodes: [Cz, A1, A2, E1, E3, E4, E5, E6, E8]
groups: [yNH, oHI]
conditions:
  click70: {code: 1}
  click100: {code: 2}
sequence: {order: random, interval_ms: [90, 110], alternating: true, delay_ms: 1.16}
responses:
  # Clear at the vertex and near the noise on the grid, as in Garrett's Table 2.
  V: &wave
    {latency_ms: 5.8, width_ms: 0.35, amplitude_uv: 0.33, latency_sd_ms: 0.15,
     gain: {click70: 0.75, click100: 1}, shift_ms: {click70: 0.9}, groups: {oHI: 0.55},
     topography: {Cz: 1, E1: 0.25, E3: 0.22, E4: 0.18, E5: 0.02, E6: 0.01, E8: 0.06}}
  V-trough: {<<: *wave, latency_ms: 7, width_ms: 0.45, amplitude_uv: -0.22, varies_with: V}
  III: {<<: *wave, latency_ms: 3.8, width_ms: 0.25, amplitude_uv: 0.16}
  I: {<<: *wave, latency_ms: 1.7, width_ms: 0.2, amplitude_uv: 0.2, latency_sd_ms: 0.08,
      gain: {click70: 0.6, click100: 1}, shift_ms: {click70: 0.8}, groups: {oHI: 0.4}}
  microphonic: {latency_ms: 0.9, width_ms: 0.4, frequency_hz: 1200, amplitude_uv: 0.5,
                gain: {click70: 0.2, click100: 1}, follows_polarity: true,
                topography: {A2: 1, E5: 0.7, E6: 0.8, E8: 0.6}}
noise: {offset_mv: 20}
