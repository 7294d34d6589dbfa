"""The world and the vehicle in it: the Earth, rotations, the solution and the navigation cycle."""
