# Middle-latency waves in both conditions. The effect is a burst near 23 Hz after antiphasic tones.
tasks: {phase: {}}
sizes:
  tiny: {subjects: 6, sampling_hz: 4800, trials: 100, noise: 0.5, movements: false}
  paper: {subjects: 9, sampling_hz: 19200, trials: 500}
electrodes: [Fz, FCz, Cz, Pz, P4, P8, P3, P7]
conditions:
  antiphasic: {code: 2, stimulus_phase: opposite}
  homophasic: {code: 1, stimulus_phase: same}
sequence: {order: blocks, block_trials: 10, interval_ms: [218, 218], triggers: analog}
responses:
  Pa: {latency_ms: 32, width_ms: 5, amplitude_uv: 1.2, latency_sd_ms: 1.5,
       topography: &front {Fz: 1, FCz: 1, Cz: 0.9, Pz: 0.5, P4: 0.25, P8: 0.1, P3: 0.25, P7: 0.1}}
  Nb: {latency_ms: 45, width_ms: 5, amplitude_uv: -0.7, latency_sd_ms: 2, topography: *front}
  Pb: {latency_ms: 62, width_ms: 9, amplitude_uv: 0.9, latency_sd_ms: 3,
       topography: &central {Fz: 0.75, FCz: 0.85, Cz: 1, Pz: 0.85, P4: 0.6, P8: 0.35, P3: 0.6, P7: 0.35}}
  N1: {latency_ms: 115, width_ms: 20, amplitude_uv: -1.0, latency_sd_ms: 6, topography: *central}
  right: {latency_ms: 150, width_ms: 16, amplitude_uv: 0.7, latency_sd_ms: 6,
          topography: {Pz: 0.35, P4: 0.8, P8: 1}}
  left: {latency_ms: 185, width_ms: 14, amplitude_uv: 0.7, latency_sd_ms: 5,
         topography: {Pz: 0.35, P3: 0.8, P7: 1}}
  burst: {latency_ms: 100, width_ms: 30, frequency_hz: 23, amplitude_uv: 1.8, latency_sd_ms: 6,
          amplitude_sd: 0.12, gain: {},
          effect: {antiphasic: 1}, topography: *central}
noise: {pink_uv: 2.5}
