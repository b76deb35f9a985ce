"""What is true: the formulations and their families of rows and columns."""
