"""`python -m smered_rs` is the `smered` command."""

import sys

from smered_rs.cli import main

sys.exit(main())
