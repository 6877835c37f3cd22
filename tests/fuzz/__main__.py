"""Fuzz one of our parsers with atheris."""

import argparse
import sys
import tempfile
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("target", choices=("replies", "dn", "ldif", "filters"))
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one saved input, without atheris")
    options = parser.parse_args()
    if options.replay:
        from tests.fuzz.targets import TARGETS

        return TARGETS[options.target](options.replay.read_bytes())
    try:
        import atheris
    except ImportError:
        sys.exit("the fuzzers need atheris: pip install atheris")
    with atheris.instrument_imports(include=["syncd", "syncd_mappings"]):
        from tests.fuzz.seeds import SEEDS
        from tests.fuzz.targets import TARGETS

    folder = Path(tempfile.mkdtemp(prefix=f"syncd-fuzz-{options.target}-"))
    for number, seed in enumerate(SEEDS[options.target]):
        (folder / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={options.seconds}", "-timeout=10", "-max_len=2048", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *flags, f"-artifact_prefix={folder}/", str(folder)], TARGETS[options.target])
    return atheris.Fuzz()


if __name__ == "__main__":
    main()
