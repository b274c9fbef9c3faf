"""The measured frequency response, the margins that follow from it, and their remedies."""
