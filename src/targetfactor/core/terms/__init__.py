"""Each batch is one term of the likelihood. There is a kind of term for each form of its noise."""
