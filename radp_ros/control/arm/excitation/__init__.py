"""The motion that a described arm is learned from."""
