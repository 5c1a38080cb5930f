import sys

from driftopt.cli.main import main

sys.exit(main())
