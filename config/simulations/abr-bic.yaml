# Each ear's click ABR, which add up when both are stimulated. The effect is the interaction.
# Channels are the vertex less each electrode, so that wave V points up.
tasks: {bic: {}}
sizes:
  tiny: {subjects: 4, sampling_hz: 6103.515625, trials: 200, noise: 0.03}
  paper: {subjects: 10, sampling_hz: 24414.0625, trials: 10440}
electrodes: [F3, Fz, F4, C3, C4, T9, T10, P7, P3, Pz, P4, P8, O1, O2, LE, RE]
conditions:
  left: {code: 1}
  right: {code: 2}
  both: {code: 3}
sequence: {order: random, interval_ms: [55, 65]}
responses:
  # The topographies are peak-to-trough sizes in µV, after Haywood's Table 1.
  V-left: &left
    {latency_ms: 5.8, width_ms: 0.35, amplitude_uv: 0.6, latency_sd_ms: 0.15, gain: {left: 1, both: 1},
     topography: {F3: 0.05, Fz: 0.03, F4: 0.05, C3: 0.04, C4: 0.03, T9: 0.28, T10: 0.25, P7: 0.21,
                  P3: 0.14, Pz: 0.08, P4: 0.11, P8: 0.16, O1: 0.26, O2: 0.22, LE: 0.27, RE: 0.21}}
  V-right: &right
    {latency_ms: 5.8, width_ms: 0.35, amplitude_uv: 0.6, latency_sd_ms: 0.15, gain: {right: 1, both: 1},
     topography: {F3: 0.05, Fz: 0.03, F4: 0.06, C3: 0.04, C4: 0.07, T9: 0.19, T10: 0.32, P7: 0.11,
                  P3: 0.07, Pz: 0.07, P4: 0.15, P8: 0.23, O1: 0.2, O2: 0.23, LE: 0.18, RE: 0.29}}
  trough-left: {<<: *left, latency_ms: 7, width_ms: 0.45, amplitude_uv: -0.45, varies_with: V-left}
  trough-right: {<<: *right, latency_ms: 7, width_ms: 0.45, amplitude_uv: -0.45, varies_with: V-right}
  III-left: {<<: *left, latency_ms: 3.8, width_ms: 0.25, amplitude_uv: 0.35}
  III-right: {<<: *right, latency_ms: 3.8, width_ms: 0.25, amplitude_uv: 0.35}
  BIC: &interaction
    {latency_ms: 5.4, width_ms: 0.3, amplitude_uv: 0.045, latency_sd_ms: 0.15, gain: {}, effect: {both: 1},
     topography: {F3: 0.2, Fz: 0.15, F4: 0.15, C3: 0.2, C4: 0.15, T9: 1, T10: 0.75, P7: 0.65,
                  P3: 0.5, Pz: 0.35, P4: 0.45, P8: 0.6, O1: 0.8, O2: 0.8, LE: 0.8, RE: 0.6}}
  BIC-trough: {<<: *interaction, latency_ms: 6.3, amplitude_uv: -0.07, varies_with: BIC}
