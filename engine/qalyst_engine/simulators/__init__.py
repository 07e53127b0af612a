"""What the simulators of all types of model are built from."""
