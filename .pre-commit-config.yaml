# These use the tools of the active environment, which has the extra "dev".
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff, entry: ruff check --fix, language: system, types_or: [python, pyi] }
      - { id: format, name: format, entry: ruff format, language: system, types_or: [python, pyi] }
      - { id: mypy, name: mypy, entry: mypy, language: system, pass_filenames: false, files: ^mne_bursts/ }
      - { id: imports, name: imports, entry: lint-imports, language: system, pass_filenames: false, files: ^mne_bursts/ }
