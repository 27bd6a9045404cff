"""A corroding reinforced-concrete pier under earthquakes."""
