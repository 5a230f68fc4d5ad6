"""Prints the licences of the crates in a package for one target: `python .ci/notices.py TARGET [PACKAGE]`."""

import json
import subprocess
import sys
from pathlib import Path


def cargo(*words: str) -> str:
    return subprocess.check_output(["cargo", *words, "--locked"], text=True)


def main(target: str, package: str = "motex") -> None:
    tree = cargo("tree", "--edges", "normal", "--prefix", "none", "--target", target, "--package", package)
    used = {tuple(line.split()[:2]) for line in tree.splitlines()}
    # Many crates share one text, which is printed once.
    users: dict[str, list[str]] = {}
    for crate in json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))[
        "packages"
    ]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in used:
            name = f"{crate['name']} {crate['version']} ({crate['license']})"
            files = [file for file in Path(crate["manifest_path"]).parent.iterdir() if file.is_file()]
            texts = [
                file.read_text(errors="replace")
                for file in sorted(files)
                if file.name.upper().startswith(("LICEN", "COPYING", "NOTICE"))
            ]
            for text in texts or ["These name their licence, and hold no text of it."]:
                users.setdefault(text.strip(), []).append(name)
    print(
        "motex holds the following crates. Its labels are set in Noto Sans Mono, under the SIL Open Font License 1.1."
    )
    for text, names in users.items():
        print(f"\n{'=' * 100}\n{', '.join(names)}\n\n{text}")


if __name__ == "__main__":
    main(*sys.argv[1:])
