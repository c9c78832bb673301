"""What the workbench shows of a campaign, and the edits that its gestures stand for."""
