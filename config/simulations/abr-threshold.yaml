# Click ABRs that shrink and come later as the level falls, and end below 20 dB.
# The effect is the whole response: without it, the ear is deaf.
tasks: {threshold: {settings: {events: {polarity: alternating}}}}
sizes:
  tiny: {subjects: 4, sampling_hz: 10000, trials: 200, noise: 0.08}
  paper: {subjects: 8, sampling_hz: 20000, trials: 4000}
electrodes: [Cz]
conditions: {70dB: {}, 60dB: {}, 50dB: {}, 40dB: {}, 30dB: {}, 20dB: {}, 10dB: {}, 0dB: {}}
sequence: {order: files, interval_ms: [25, 29], alternating: true, lead_s: 0.5}
responses:
  artefact: {latency_ms: 0.3, width_ms: 0.1, amplitude_uv: 2, follows_polarity: true,
             gain: {70dB: 1, 60dB: 0.3, 50dB: 0.1}, topography: &vertex {Cz: 1}}
  I: {latency_ms: 1.7, width_ms: 0.22, amplitude_uv: 0.18, latency_sd_ms: 0.1, topography: *vertex,
      gain: {}, effect: {70dB: 1, 60dB: 0.7, 50dB: 0.4},
      shift_ms: &later {60dB: 0.2, 50dB: 0.5, 40dB: 0.9, 30dB: 1.4, 20dB: 2.0}}
  III: {latency_ms: 3.8, width_ms: 0.27, amplitude_uv: 0.22, latency_sd_ms: 0.15, topography: *vertex,
        gain: {}, effect: {70dB: 1, 60dB: 0.8, 50dB: 0.6, 40dB: 0.4, 30dB: 0.2}, shift_ms: *later}
  V: {latency_ms: 5.7, width_ms: 0.35, amplitude_uv: 0.35, latency_sd_ms: 0.2, topography: *vertex,
      gain: {}, effect: &growth {70dB: 1, 60dB: 0.9, 50dB: 0.8, 40dB: 0.65, 30dB: 0.5, 20dB: 0.35},
      shift_ms: *later}
  V-trough: {latency_ms: 7.1, width_ms: 0.55, amplitude_uv: -0.25, latency_sd_ms: 0.2, varies_with: V,
             topography: *vertex, gain: {}, effect: *growth, shift_ms: *later}
noise: {floor_uv: 0.05, blinks_per_minute: 2}
