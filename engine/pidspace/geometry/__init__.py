"""Half-planes, polygons and solids, with Shapely. Nothing here is about control."""
