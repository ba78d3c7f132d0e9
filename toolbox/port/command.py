"""python -m toolbox port script.m"""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from ..errors import ToolboxError, collected_warnings
from . import port_matlab
from .porting import checked

_EPILOG = """\
The function files and scripts that it calls are ported too, unless their ports exist.
The exit code is 0 if every line was ported; with --check, if no variable differs."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m toolbox port",
        description="Port a MATLAB script, a function file or a folder of them to Python.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("path", help="the .m or .mlx file, or a folder")
    add("-o", "--output", metavar="FILE", help="the port (default: beside the .m file)")
    add("--force", action="store_true", help="replace a port that exists")
    add("--check", metavar="MAT", help="run the port, and compare it with this saved workspace")
    add("--encoding", metavar="NAME", help="of the .m files, such as gbk (default: detected)")
    return parser


def _say(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding), file=stream)


def _port(args: argparse.Namespace) -> bool:
    """Do the work, and say whether all went well."""
    with collected_warnings() as notes:
        found = port_matlab(args.path, args.output, force=args.force, encoding=args.encoding)
    ports = found if isinstance(found, list) else [found]
    for note in notes:
        _say(f"synclmi: warning: {note}", sys.stderr)
    for port in ports:
        for problem in port.problems:
            _say(f"synclmi: not ported: {problem}", sys.stderr)
        if port.code:
            rest = f", apart from {len(port.problems)} of its lines" if port.problems else ""
            _say(f"Ported to {port.path}{rest}.", sys.stdout)
    if args.check is not None:
        check = checked(found, args.path, args.check, args.encoding)
        _say(str(check), sys.stdout)
        return bool(check)
    return not any(port.problems for port in ports)


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit code."""
    parser = _parser()
    args = parser.parse_args(arguments)
    if args.check is not None and os.path.isdir(args.path):
        parser.error("--check is for one script, and not for a folder")
    try:
        return 0 if _port(args) else 1
    except ToolboxError as error:
        _say(f"synclmi: error: {error}", sys.stderr)
        return 1
