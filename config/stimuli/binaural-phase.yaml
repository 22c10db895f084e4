description: Blackman-windowed 500 Hz tones, out of phase and in phase between the ears.
also_called: [tones, phase-tones]
calibration: The paper used 60 dB SPL.
trials: 500
interval_ms: [218, 218]
order: blocks
block_trials: 10
conditions:
  antiphasic:
    code: 2
    tone: {frequency_hz: 500, duration_ms: 18, window: blackman, interaural_phase_deg: 180}
  homophasic:
    code: 1
    tone: {frequency_hz: 500, duration_ms: 18, window: blackman}
