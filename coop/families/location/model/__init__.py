"""What is asked: the places, the question, and the standard form that engines solve."""
