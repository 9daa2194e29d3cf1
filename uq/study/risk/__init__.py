"""What may become of the stock under each way of fishing."""
