"""A plan as files for other programs: QGroundControl missions and fences, and GeoJSON."""
