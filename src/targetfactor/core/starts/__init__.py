"""The closed form of the static model, and the points from which EM starts."""
