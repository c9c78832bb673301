"""The stages of a campaign as plain functions. They join the other packages."""
