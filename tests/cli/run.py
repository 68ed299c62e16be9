"""Runs one module of tests. If all of them were skipped, it says so in Meson's way."""

import sys
import unittest

result = unittest.main(module=sys.argv[1], argv=["run", "-v"], exit=False).result
sys.exit(1 if not result.wasSuccessful() else 77 if len(result.skipped) == result.testsRun else 0)
