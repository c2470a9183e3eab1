"""What is off in a built filter, and the design that corrects it."""
