"""What an analysis is about, and how it is opened."""
