"""Install what `make test-apps` needs: `python -m tests.servers.applications`."""

import sys

from tests.servers.applications.install import PACKAGES, install
from tests.servers.process import Unavailable

try:
    for name in PACKAGES:
        install(name)
except Unavailable as lack:
    sys.exit(str(lack))
