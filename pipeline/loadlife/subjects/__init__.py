"""One folder for each subject, and what their steps have in common."""
