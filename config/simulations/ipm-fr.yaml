# A 41 Hz response in every record. The effect is the following response to the phase changes.
tasks: {ipm: {}}
sizes:
  tiny: {subjects: 4, sampling_hz: 610.3515625, trials: 10, noise: 0.08}
  paper: {subjects: 10, sampling_hz: 24414.0625, trials: 75}
electrodes: [F3, Fz, F4, C3, C4, T9, T10, P7, P3, Pz, P4, P8, O1, O2, LE, RE]
conditions: {ipm22: {}, ipm45: {}, ipm90: {}, ipm112: {}, ipm135: {}, diotic45: {}, diotic112: {}}
sequence: {order: files, interval_ms: [4096, 4096], triggers: none, lead_s: 0}
responses:
  # Sizes after Haywood's Tables 3 and 4, relative to T9.
  following:
    frequency_hz: 6.8359375
    duration_ms: 4096
    amplitude_uv: 0.45
    amplitude_sd: 0.3
    gain: {}
    effect: {ipm22: 0.55, ipm45: 0.9, ipm90: 1, ipm112: 0.95, ipm135: 0.7}
    topography: {F3: 0.3, Fz: 0.15, F4: 0.25, C3: 0.15, C4: 0.25, T9: 1, T10: 1.2, P7: 0.75,
                 P3: 0.45, Pz: 0.45, P4: 0.75, P8: 1, O1: 0.8, O2: 0.85, LE: 1.05, RE: 1.15}
  assr:
    frequency_hz: 41.015625
    duration_ms: 4096
    amplitude_uv: 0.62
    amplitude_sd: 0.4
    topography: {F3: 0.25, Fz: 0.18, F4: 0.22, C3: 0.11, C4: 0.16, T9: 1, T10: 1.19, P7: 0.77,
                 P3: 0.57, Pz: 0.55, P4: 0.8, P8: 0.99, O1: 1.04, O2: 1.04, LE: 0.98, RE: 1.09}
