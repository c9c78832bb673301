"""Takes any campaign from its file to its report. It knows the subjects only by their kinds."""
