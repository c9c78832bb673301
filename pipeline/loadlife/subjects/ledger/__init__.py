"""The running account of each machine: how much of each part it has used, and what is due."""
