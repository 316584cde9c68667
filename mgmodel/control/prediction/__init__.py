"""What the next two days may bring, from the latest measurements and any outside forecast."""
