"""From the content of a figure to the marks of its page. Lengths are in points, and a point is a complex number."""
