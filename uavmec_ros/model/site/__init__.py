"""The place: where UAVs may fly, the routes through it, and its map frame."""
