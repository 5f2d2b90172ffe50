"""``python -m xcadence`` is the same as the ``xcadence`` command."""

from xcadence._cli import main

if __name__ == "__main__":
    main()
