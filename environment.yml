# The conda route is untested; `make reproduce` needs no conda. Versions are in requirements.txt.
name: driftopt
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
