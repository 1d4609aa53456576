"""What follows from a fitted model: rotations, responses, influence and the bootstrap."""
