"""A planar linkage that turns pressures and positions into the loads on its pins and cuts."""
