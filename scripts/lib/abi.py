"""Compares the C ABI with a baseline, or records one. scripts/abi runs it.

A baseline has two files. types.xml is abidw's account of the header's functions and types. It is
taken from empty definitions of them, which need no debug build and bring in no C++ type. names.txt
has what debug information lacks: the library's soname and symbols, and each constant's value.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

HEADER = "#include <pannier/pannier.h>\n"
# Macros that are no constants of the ABI.
UNSTABLE = re.compile(r"PANNIER_(EXPORT|VERSION.*|.*_H_)")
# With these, a baseline holds nothing of the machine, and changes only where the ABI does.
ABIDW_OPTIONS = [
    "--no-architecture",
    "--no-comp-dir-path",
    "--no-corpus-path",
    "--no-elf-needed",
    "--no-parameter-names",
    "--no-show-locs",
    "--type-id-style",
    "hash",
]


def output_of(*command: str | Path, text: str = "") -> str:
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


def gcc(include: Path, source: str, *options: str | Path) -> str:
    return output_of("gcc", "-std=c11", "-I", include, *options, "-x", "c", "-", text=source)


def types_of(include: Path, scratch: Path) -> str:
    declarations = gcc(include, HEADER, "-E", "-P")
    definitions = re.sub(r"(__attribute__\(\(visibility[^;]*);", r"\1 {}", declarations)
    gcc(include, definitions, "-g", "-w", "-shared", "-fPIC", "-o", scratch / "empty.so")
    return output_of("abidw", *ABIDW_OPTIONS, scratch / "empty.so")


def constants_of(include: Path, scratch: Path) -> list[str]:
    macros = re.findall(r"^#define (PANNIER_\w+) ", gcc(include, HEADER, "-E", "-dM"), re.M)
    enumerators = re.findall(r"\bPANNIER_\w+", gcc(include, HEADER, "-E", "-P"))
    lines = "".join(
        f'printf("constant {name} = %llu, of %zu bytes\\n", {name} + 0ULL, sizeof({name}));\n'
        for name in sorted({*macros, *enumerators})
        if not UNSTABLE.fullmatch(name)
    )
    program = f"{HEADER}#include <stdio.h>\nint main(void) {{\n{lines}}}"
    gcc(include, program, "-o", scratch / "constants")
    return output_of(scratch / "constants").splitlines()


def symbols_of(library: Path) -> list[str]:
    sonames = re.findall(r"SONAME +(\S+)", output_of("objdump", "-p", library))
    symbols = re.findall(r" (pannier_\S+)", output_of("nm", "--dynamic", "--defined-only", library))
    return [f"soname {name}" for name in sonames] + [f"symbol {name}" for name in sorted(symbols)]


def without_additions(types: str, baseline: str) -> str:
    """Drops new enumerators, and fields beyond the old end of a struct that has a struct_size.

    abidiff's own way to allow such fields would hide every other change to the same struct.
    """
    new, old = ElementTree.fromstring(types), ElementTree.fromstring(baseline)
    known = {enumerator.get("name") for enumerator in old.iter("enumerator")}
    for enum in new.iter("enum-decl"):
        for enumerator in enum.findall("enumerator"):
            if enumerator.get("name") not in known:
                enum.remove(enumerator)

    old_sizes = {
        struct.get("name"): int(struct.attrib["size-in-bits"])
        for struct in old.iterfind(".//class-decl/data-member[1]/*[@name='struct_size']/../..")
    }
    for struct in new.iter("class-decl"):
        old_size = old_sizes.get(struct.get("name"))
        if old_size is None or int(struct.get("size-in-bits", 0)) < old_size:
            continue
        struct.set("size-in-bits", str(old_size))
        for field in struct.findall("data-member"):
            if int(field.attrib["layout-offset-in-bits"]) >= old_size:
                struct.remove(field)
    return ElementTree.tostring(new, encoding="unicode")


def breaks(baseline: Path, types: str, names: list[str], scratch: Path) -> list[str]:
    old_names = (baseline / "names.txt").read_text().splitlines()
    found = [f"Gone or changed: {name}" for name in old_names if name not in names]

    old, new = baseline / "types.xml", scratch / "types.xml"
    new.write_text(without_additions(types, old.read_text()))
    # What abidiff calls harmless, such as a renamed field, still breaks a caller's source.
    command = ["abidiff", "--harmless", "--no-added-syms", "--no-default-suppression"]
    result = subprocess.run([*command, old, new], stdout=subprocess.PIPE, text=True)
    if result.returncode != 0:
        found.append(result.stdout or f"abidiff failed with status {result.returncode}.")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["check", "record"])
    for name in ("include", "library", "baseline"):
        parser.add_argument(name, type=Path)
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        types = types_of(given.include, scratch)
        names = symbols_of(given.library) + constants_of(given.include, scratch)
        if given.baseline.exists():
            if found := breaks(given.baseline, types, names, scratch):
                sys.exit("\n".join([*found, f"This breaks the C ABI in {given.baseline}."]))
        elif given.action == "check":
            sys.exit(f"There is no baseline in {given.baseline}.")

    files = {
        given.baseline / "types.xml": types,
        given.baseline / "names.txt": "\n".join(names) + "\n",
    }
    if given.action == "record":
        given.baseline.mkdir(exist_ok=True)
        for path, text in files.items():
            path.write_text(text)
    elif any(path.read_text() != text for path, text in files.items()):
        print("The C ABI holds. To guard its additions too, run: scripts/abi record")
    else:
        print("The C ABI is that of the baseline.")


if __name__ == "__main__":
    main()
