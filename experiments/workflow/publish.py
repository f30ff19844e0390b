"""Copy a finished run's files and folders to where they are committed."""

import argparse
import shutil
from pathlib import Path

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sources", nargs="+", type=Path, required=True)
    parser.add_argument("--targets", nargs="+", type=Path, required=True)
    given = parser.parse_args()
    for source, target in zip(given.sources, given.targets, strict=True):
        draft = target.with_name(f".draft-{target.name}")
        if source.is_dir():
            shutil.copytree(source, draft, copy_function=shutil.copy, dirs_exist_ok=True)
        else:
            shutil.copy(source, draft)
        draft.replace(target)
