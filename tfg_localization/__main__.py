import sys

from tfg_localization.cli import main

if __name__ == "__main__":
    sys.exit(main())
