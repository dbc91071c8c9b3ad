"""What differs between kinds of beacon, and an edition applied to one of them."""
