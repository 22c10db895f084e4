# The demo. Its recordings are simulated when they are first needed, and truth.tsv says what is
# in them. README.md, beside this file in the aepflow source, explains every key.
name: aepflow demo
line_frequency: 50
simulation: {presets: [binaural-phase], size: tiny}
tasks:
  phase:
    preset: binaural-phase
    source:
      files: sourcedata/phase/s{subject}.vhdr
    events:
      analog: {channel: Trigger, ignore_before_s: 1, min_interval_ms: 210, expected: 200}
