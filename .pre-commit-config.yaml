# The hooks run the project's own tools, so that they agree with CI:
# pip install -e ".[lint]" pre-commit && pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types_or: [python, pyi, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, pyi, jupyter]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^xcadence/
        pass_filenames: false
      - id: lint-imports
        name: imports point one way
        entry: lint-imports
        language: system
        files: ^xcadence/
        pass_filenames: false
      - id: codespell
        name: codespell
        entry: codespell
        language: system
        types: [text]
