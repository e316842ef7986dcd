"""`integral_equation`: the plain American put and call, from the equation of their exercise boundary."""
