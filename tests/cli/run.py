"""Runs one module of tests, and ends with the lines that tests/support/tally.py counts."""

import sys
import unittest


class Result(unittest.TextTestResult):
    passed = 0

    def addSuccess(self, test):
        super().addSuccess(test)
        self.passed += 1


runner = unittest.TextTestRunner(verbosity=2, resultclass=Result)
result = unittest.main(module=sys.argv[1], argv=["run", *sys.argv[2:]], testRunner=runner, exit=False).result
for test, reason in result.skipped:
    print(f"skipped: {' '.join(reason.split())} ({test.id().split('.', 2)[-1]})")
print(f"{result.passed} passed, {len(result.failures) + len(result.errors)} failed")
sys.exit(1 if not result.wasSuccessful() else 0 if result.passed else 77)  # Meson's status for "skipped"
