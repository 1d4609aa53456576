"""Bridge equations, for the few indicators that nearly are the target."""
