"""The paper's simulations and applications, with its numbers beside ours."""
