"""The entry point of `pricing-workbench` and of `python -m workbench`."""

import gc


def main() -> None:
    # Importing makes a great many objects and no garbage, and scanning them would slow the start by a sixth.
    gc.disable()
    from workbench.cli import commands

    commands.main()


if __name__ == "__main__":
    main()
