# `make pins` writes the packages. Snakemake's jobs find the checkout through PYTHONPATH; for the dvop command, run
# `pip install --no-deps --editable .` in the environment.
name: dvop
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - casadi==3.8.2
      - charset-normalizer==3.5.3
      - clarabel==0.11.1
      - furo==2025.12.19
      - gurobipy==14.0.0
      - import-linter==2.18
      - ipykernel==7.4.0
      - jupyterlab==4.7.0
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - mypy==2.5.0
      - myst-nb==1.4.0
      - numba==0.68.1
      - numpy==2.4.6 ; python_full_version < '3.12'
      - numpy==2.5.5 ; python_full_version >= '3.12'
      - pandas==3.1.2
      - papermill==2.7.0
      - platformdirs==4.16.0
      - pymap3d==3.2.0
      - pymavlink==2.4.50
      - pyogrio==0.13.0
      - pyscipopt==6.3.0
      - pytest==9.2.0
      - pytest-notebook==0.11.0
      - pytest-xdist==3.9.0
      - pyulog==1.3.0
      - rotorpy==3.0.0
      - ruff==0.17.8
      - scipy==1.17.1 ; python_full_version < '3.12'
      - scipy==1.18.1 ; python_full_version >= '3.12'
      - snakefmt==2.1.0
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - sphinx==9.0.4 ; python_full_version < '3.12'
      - sphinx==9.1.1 ; python_full_version == '3.12.*'
      - sphinx==9.2.0 ; python_full_version >= '3.13'
      - sphinx-mathjax-offline==0.0.2
      - tabulate==0.10.0
      - tqdm==4.70.2
      - uv==0.13.15
