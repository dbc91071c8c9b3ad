"""The t007 program."""

import sys

_NO_VERDICT = 3  # Python's own status would be 1, which says that the beacon failed


def main() -> None:
    """Runs the command. It loads the bench only here, so that a broken installation gives a true status."""
    try:
        from bench.cli import main as commands
    except Exception as error:
        print(f"error: the bench cannot start, so install it again: {type(error).__name__}: {error}", file=sys.stderr)
        print("If a run was under way, the rack may be NOT SAFE: check it by hand", file=sys.stderr)
        sys.exit(_NO_VERDICT)
    # After a full disk, a library's own clean-up fails too. Python would print a traceback for each open file.
    sys.unraisablehook = lambda unraisable: None
    commands.main()


if __name__ == "__main__":
    main()
