import sys

from ggmviewer.cli.main import main

# A cohort's workers import this module again.
if __name__ == "__main__":
    sys.exit(main())
