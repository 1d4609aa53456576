"""The parts that a model is made of, one to a file. `core.part` defines their interface."""
