"""What to test, and for how long: rig programmes, bench hours and demonstration tests."""
