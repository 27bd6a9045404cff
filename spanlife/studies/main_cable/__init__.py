"""The main-cable study: the reliability of a suspension bridge's corroding main cable in each year."""
