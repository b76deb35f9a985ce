"""What all layers share: arrays, errors, the clock, and the interfaces between them."""
