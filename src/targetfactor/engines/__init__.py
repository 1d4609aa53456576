"""The models that make a target's path from the data known on one day."""
