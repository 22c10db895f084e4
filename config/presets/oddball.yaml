# Cortical responses to standards and deviants, and their difference. All runs are pooled.
about:
  title: Responses in an oddball sequence
  reference: >-
    Ibrahim IA, Ting H-N, Moghavvemi M (2018). The effects of audio stimuli on auditory-evoked
    potential in normal hearing Malay adults. International Journal of Health Sciences 12(5):25-34.
  departures:
    - >-
      The high-pass is at 0.1 Hz. The paper's, at 2 Hz, puts a negative side lobe before a P3a,
      which passes for a mismatch negativity.
    - >-
      The paper states no epoch or rejection limit, and chose clean runs by eye. Here the epochs of
      all runs are pooled, and rejected one by one.
    - >-
      The paper judged peaks and the mismatch negativity by eye. Here each is tested against the
      listener's own noise, and amplitudes keep their sign.
    - >-
      The paper does not say which modes its EMD dropped. Here the fastest is dropped unless it is
      slow enough to be the response, and only for the complexity measures. Peaks are measured and
      tested on the plain average.
    - >-
      The paper's p-values are one-sided and uncorrected. These are from paired, two-sided t-tests,
      corrected for multiple tests.
    - >-
      Noise inflates peaks, and more so in the average of the few deviants. Amplitudes are
      therefore compared as read from held-out trials, in every listener.
    - >-
      The paper classifies tones against syllables, which needs two tasks with those labels. In
      addition, standards are classified against deviants, from equally many epochs of each.
    - >-
      Each listener's windows and measures form one sample for the classifiers, folds never split
      a listener, and chance comes from permuted labels.
  headline: [mmn_detected, mmn_amplitude]
  question: Do deviants evoke a mismatch negativity, and how large is it?
  responses: {mmn: a mismatch negativity (MMN)}
  names:
    condition: {standard: standards, deviant: deviants, mmn: the difference wave}
    label: {MMN: the MMN}
events:
  codes: {standard: 1, deviant: 2}
preprocess:
  filter: {highpass_hz: 0.1, lowpass_hz: 30, method: butterworth, order: 2}
  epoch_ms: [-100, 500]
  baseline_ms: [-100, 0]
  drop_after: {standard: deviant}
  reject: {absolute_uv: 100}
average:
  derive: {mmn: deviant - standard}
measures:
  peaks:
    components:
      P1: {window_ms: &P1 [20, 100], polarity: positive, conditions: &both [standard, deviant]}
      N1: {window_ms: &N1 [60, 160], polarity: negative, conditions: *both}
      P2: {window_ms: &P2 [140, 240], polarity: positive, conditions: *both}
      N2: {window_ms: &N2 [160, 300], polarity: negative, conditions: *both}
      P3: {window_ms: &P3 [240, 420], polarity: positive, conditions: *both}
      MMN: {window_ms: &MMN [100, 250], polarity: negative, conditions: mmn}
  snr: {window_ms: *MMN, polarity: {mmn: negative}}
  complexity:
    windows_ms: {P1: *P1, N1: *N1, P2: *P2, N2: *N2, P3: *P3}
    denoise: {drop_fastest: 1, keep_below_hz: 15}
    matched: true
statistics:
  - name: mmn_detected
    test: detection-rate
    by: [channel]
    where: {measure: response_detected, condition: mmn}
  - name: mmn_amplitude
    test: one-sample
    by: [channel]
    where: {measure: mean_amplitude, condition: mmn, label: MMN}
    correct: holm
  - name: present
    test: detection-rate
    by: [condition, channel, label]
    where: {measure: peak_present}
  - name: amplitudes
    test: paired
    within: [condition]
    by: [label]
    where: {measure: component_amplitude, condition: *both, channel: Cz}
    correct: holm
  - name: latencies
    test: paired
    within: [condition]
    by: [label]
    where: {measure: peak_latency, condition: *both, channel: Cz}
    correct: holm
  - name: mean_amplitudes
    test: paired
    within: [condition]
    by: [channel, label]
    where: {measure: mean_amplitude, condition: *both}
    correct: fdr
  - name: complexity
    test: paired
    within: [condition]
    by: [measure, label]
    where: &features
      measure:
        - hilbert_rms_matched
        - approximate_entropy_matched
        - sample_entropy_matched
        - kolmogorov_entropy_matched
      condition: *both
      channel: Cz
    correct: holm
  - {name: classify, test: classify, within: [condition], where: *features}
  # These need the tasks `tones` and `syllables`, and are left out of a study without them.
  - name: stimulus_amplitudes
    test: paired
    within: [task]
    by: [condition, label]
    where: {task: &tasks [tones, syllables], measure: component_amplitude, condition: *both, channel: Cz}
    correct: holm
  - name: stimulus_latencies
    test: paired
    within: [task]
    by: [condition, label]
    where: {task: *tasks, measure: peak_latency, condition: *both, channel: Cz}
    correct: holm
  - name: classify_stimuli
    test: classify
    within: [task]
    where:
      task: *tasks
      measure: [hilbert_rms, approximate_entropy, sample_entropy, kolmogorov_entropy]
      condition: *both
      channel: Cz
    classifier: {features: [measure, label], samples: [condition]}
