# The five components at the sizes and latencies of the paper's Table 1. The effect is all that
# tells deviants from standards and syllables from tones. It includes a mismatch negativity, which
# the paper did not find.
tasks:
  tones: {}
  syllables:
    scale: {P1: 1.09, N1: 1.06, P2: 0.6, N2: 0.8, P3: 0.68}
    shift_ms: {P1: 1, N1: -7, P2: 1, N2: 24, P3: 29}
sizes:
  tiny: {subjects: 6, sampling_hz: 500, trials: 12, noise: 0.08}
  paper: {subjects: 15, sampling_hz: 500, trials: 70}
electrodes: [Fz, Cz, Pz, Fpz, F7, C3, P7, T7]  # the paper lists P7 and T5, which are one site
conditions:
  standard: {code: 1, share: 4}
  deviant: {code: 2}
sequence: {order: oddball, runs: 2, interval_ms: [500, 1500]}
responses:
  P1: {latency_ms: 86, width_ms: 12, amplitude_uv: 0.62, effect: {deviant: -0.62}, latency_sd_ms: 3,
       topography: &central {Fz: 0.85, Cz: 1, Pz: 0.6, Fpz: 0.45, F7: 0.4, C3: 0.8, P7: 0.2, T7: 0.3}}
  N1: {latency_ms: 146, width_ms: 13, amplitude_uv: -0.51, effect: {deviant: -0.19}, latency_sd_ms: 4,
       topography: *central}
  P2: {latency_ms: 195, width_ms: 13, amplitude_uv: 0.46, effect: {deviant: -0.49}, latency_sd_ms: 5,
       topography: *central}
  N2: {latency_ms: 252, width_ms: 16, amplitude_uv: -1.97, effect: {deviant: -0.2}, latency_sd_ms: 7,
       topography: *central}
  P3: {latency_ms: 328, width_ms: 24, amplitude_uv: 3.61, effect: {deviant: -0.17}, latency_sd_ms: 12,
       topography: {Fz: 0.7, Cz: 1, Pz: 0.9, Fpz: 0.3, F7: 0.3, C3: 0.75, P7: 0.4, T7: 0.3}}
  MMN: {latency_ms: 155, width_ms: 20, amplitude_uv: -2.5, gain: {}, effect: {deviant: 1}, latency_sd_ms: 6,
        topography: {Fz: 1, Cz: 0.85, Pz: 0.45, Fpz: 0.6, F7: 0.55, C3: 0.7, P7: 0.1, T7: 0.2}}
noise: {pink_uv: 2, alpha_uv: 1, blinks_per_minute: 4, movements_per_minute: 0}
