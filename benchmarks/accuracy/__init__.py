"""The accuracy contract, checked against eigsh, and a run of 100,000 steps."""

from benchmarks.accuracy import contract, endurance

PARTS = {"contract": contract.run, "endurance": endurance.run}
