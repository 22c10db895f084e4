# For --sdm conda. aepflow itself is linked in from wherever it is installed.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
