"""S-N curves fitted to fatigue tests of specimens."""
