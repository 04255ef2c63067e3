"""Does what a page tells its reader to, in a scratch folder, with the built program and library."""

import ctypes
import functools
import os
import re
import signal
import subprocess
from pathlib import Path

import inputs
from shell import commands_of, value_of

PROGRAM = os.environ["PANNIER_PROGRAM"]
LIBRARY = ctypes.CDLL(os.environ["PANNIER_LIBRARY"])
LIBRARY.pannier_last_error.restype = ctypes.c_char_p

# Synthetic loads are cut short, unless the page says how long they are.
PRELUDE = f"""set -o pipefail
pannier() {{
  if [[ $1 =~ ^(generate|bench)$ && $* != *--requests* ]]; then
    set -- "$@" --requests {inputs.REQUESTS}
  fi
  "$PANNIER_PROGRAM" "$@"
}}
"""
OUTPUT_MARKS = ("-o", ">")
# A pipe into `head` ends the program so.
CLOSED_PIPE = 128 + signal.SIGPIPE
PATIENCE_SECONDS = 120
RING = "host:cache.ring"


@functools.cache
def help_of(*subcommand: str) -> str:
    done = subprocess.run([PROGRAM, *subcommand, "--help"], capture_output=True, text=True)
    return done.stdout


def listed_in_help(heading: str, *subcommand: str) -> list[str]:
    section = help_of(*subcommand).split(f"\n{heading}:\n")[1].split("\n\n")[0]
    return re.findall(r"^  (\S+)", section, re.MULTILINE)


def confined(text: str) -> str:
    """Makes absolute paths relative and each fleet a ring, so that only this folder is touched."""
    text = re.sub(r"""\b(host:|unix:|(redis|valkey)s?://)[^\s"']*""", RING, text)
    return re.sub(r"""(?<=[\s=>"'])(~|\$HOME)?/(?=\w)""", "", text)


def run(line: str) -> str:
    """Makes the line's inputs in the working folder, runs it, and returns all that it prints."""
    line = confined(line)
    if RING in line:
        serve(f"fleet={RING}")
    for words in commands_of(line):
        for before, word in zip(words, words[1:], strict=False):
            if before not in OUTPUT_MARKS:
                inputs.make_input(Path(), word, value_of("--log-format", words))
        if root := value_of("--root", words):
            inputs.make_site(Path(root))
    done = subprocess.run(
        ["bash", "-c", PRELUDE + line],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    if done.returncode not in (0, CLOSED_PIPE):
        raise AssertionError(f"{line}\nended with {done.returncode}:\n{done.stdout}")
    return done.stdout


def serve(settings: str) -> None:
    """Opens a cache and sends it some requests. Settings that name no budget are given one."""
    settings = confined(f"budget=64MiB {settings}")
    for path in re.findall(r"\btrace=(\S+)", settings):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    cache = ctypes.c_void_p()
    if LIBRARY.pannier_open(settings.encode(), ctypes.byref(cache)) != 0:
        raise AssertionError(f"{settings}: {LIBRARY.pannier_last_error().decode()}")
    value = (ctypes.c_void_p * 4)()
    for _, path, size in inputs.requests():
        key = (path.encode(), ctypes.c_size_t(len(path)))
        if LIBRARY.pannier_get(cache, *key, value) == 0:
            LIBRARY.pannier_release(value)
        else:
            LIBRARY.pannier_put(cache, *key, bytes(size), ctypes.c_size_t(size), None)
    LIBRARY.pannier_close(cache)
