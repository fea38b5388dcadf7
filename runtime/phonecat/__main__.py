import sys

from phonecat.cli import main

sys.exit(main())
